"""The theta, alpha, mu, beta and gamma rhythms, and their event-related desynchronisation (ERD)."""

from functools import partial
from math import log1p

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.events import Trigger
from gaitloop.synth.noise import ColouredNoise, band_filter
from gaitloop.synth.settings.subject import RHYTHMS, SubjectSettings
from gaitloop.synth.settings.traits import PowerLoss
from gaitloop.synth.waveforms import bump, ramp

_FOOT_DEPTH = 0.03
_MIN_HZ = 0.5  # Hz
_VISUAL = ("PO3", "PO4", "Pz", "Oz")
_MOTOR = ("mu", "beta")
_MOTOR_NETWORK = ("FCz", "FC3", "FC4", "CP3", "CPz", "CP4")
_FURTHER = {
    "theta": ("PO7", "PO8"),
    "alpha": ("PO7", "PO8", "P3", "P4"),
    "mu": _MOTOR_NETWORK,
    "low_beta": ("PO7", "PO8", "Pz"),
    "beta": _MOTOR_NETWORK,
}
"""The electrode over each of a rhythm's further sources."""
_FURTHER_SIZE = 0.8
_FURTHER_SCATTER = 2.0
_SIZE_LOG_SD = 0.4
_MOTOR_SIDES = np.array([0, -1, 1, 0, -1, 1, -1, 0, 1, 0])
_ALPHA_SIDES = np.array([-1, 1, 0, 0, -1, 1, -1, 1, 0])
"""Of each source: -1 in the left hemisphere, 1 in the right one, and 0 on the midline."""
_LEAST_WEIGHT = -0.25
_WALKING_SPREAD = np.array([1.0, *[0.4] * (3 + len(_MOTOR_NETWORK))])


class Rhythms:
    r"""The oscillating sources of all rhythms.

    Theta has one source under Fz, and alpha four, under PO3, PO4, Pz and Oz. Mu and beta have three each:
    the foot area (Cz), and the hand area of each side (C3, C4). Gamma has the foot area. Without
    `spontaneous`, theta, alpha and low beta are left out, because a real background has them.

    Low beta has two sources, under PO3 and PO4. Unless its ``network`` is 0, each rhythm but gamma has
    further sources, whose place and orientation differ more between people: six premotor and
    parietal ones for mu and for beta, and two to four posterior ones for each of the others. The last is
    diffuse: the mean of `Head.common` and a patch as large as a lobe. With them, every source's size
    differs between people by the factor :math:`e^{0.4 z}`.

    Notes
    -----
    A source's time course in µV is :math:`\mathrm{rms} \cdot n(t)\, e^{d(t)}`, where :math:`n` is
    `ColouredNoise` in the rhythm's band. Losing a share :math:`L` of the power adds
    :math:`\lambda(L) = \ln(1 - L) / 2` to the drive :math:`d`. These terms add up:

    - Imagery adds :math:`g E w_k \lambda` to source :math:`k`, and pauses during a lapse. The loss is
      ``mu_erd`` or ``beta_erd`` in the foot area; ``lateral_share`` and ``network_share`` scale the term
      in the other areas. In the posterior sources the loss is ``posterior_erd``. The person's weights
      :math:`w_k \propto \max(1 + \mathrm{patchiness} \cdot z_k, -0.25)` have the RMS ``reactivity`` in
      each rhythm.
    - While the corridor moves, the posterior sources get :math:`w_k \lambda(\mathrm{flow\_erd})`, times
      ``task_scale`` and ``vision.scale``. It does not depend on intent or engagement.
    - After imagery, the foot area's beta rebounds: a `bump` from 0.2 to 2.2 s, with its peak of
      :math:`g E \ln(1 + \mathrm{rebound}) / 2` at 0.9 s.
    - Preparation adds
      :math:`g E a^{\mathrm{angle\_exponent}} \lambda\, (r(t; -T - 0.3, -T / 2) - r(t; 0.5, 1.5))`. Here
      :math:`t` is seconds from the onset, :math:`T` is ``behaviour.preparation``, and :math:`a` is a
      turn's angle as a share of 90 degrees, at most 1. `PreparationErd` gives each area's loss. Before a
      turn, each source also gets ``imagery_share`` of its :math:`w_k \lambda` of imagery.
    - Walking adds :math:`\lambda` to the foot area's mu and beta. For walking and for a gait start, the
      other areas get 0.4 of the foot area's term. Before a turn, further sources follow the hand area of
      their side, and those on the midline get 0.4 of the foot area's term.
    - Walking adds :math:`\mathrm{phase\_modulation} \cdot (\ln 10 / 20) \cos 4 \pi \phi` to gamma, for
      the gait phase :math:`\phi`. Below 0.2 m/s it falls in proportion to the speed.
    - Alpha gets the fatigue :math:`F`, plus 0.3 during a lapse.

    Lasting changes have a time constant of 0.25 s. For ERD and the rebound, see [1]_, and for the effects
    of walking, [2]_. The ERD of imagery, and the sum of attention and vision, were fitted to the PhysioNet
    EEG Motor Movement/Imagery set, which cannot tell these two apart. The ERD of turns was sized to give
    the decoding accuracy of [3]_, and is at no source deeper than that of imagery. By default it is the same
    for any angle. The time courses are assumptions.

    References
    ----------
    .. [1] Pfurtscheller, G. and Lopes da Silva, F. H. (1999). Event-related EEG/MEG synchronization and
       desynchronization: basic principles. Clinical Neurophysiology 110, 1842-1857.
    .. [2] Seeber, M., Scherer, R., Wagner, J., Solis-Escalante, T. and Müller-Putz, G. R. (2014). EEG
       beta suppression and low gamma modulation are different elements of human upright walking.
       Frontiers in Human Neuroscience 8, 485.
    .. [3] Quiles, V., Ferrero, L., Iáñez, E., Ortiz, M. and Azorín, J. M. (2022). Decoding of turning
       intention during walking based on EEG biomarkers. Biosensors 12, 555.
    """

    def __init__(self, context: SynthesisContext, spontaneous: bool) -> None:
        self._context, self._mixer, self._person = context, context.mixer, context.person
        head, imagery = context.head, self._person.imagery
        motor = np.array([head.dipole("Cz", _FOOT_DEPTH, name="foot"), head.dipole("C3"), head.dipole("C4")])
        visual = np.array([head.dipole(name, 0.035, 0.018) for name in _VISUAL])
        main = {
            "theta": head.dipole("Fz", 0.04, 0.015)[None],
            "alpha": visual * np.array([[1.1], [1.1], [0.8], [0.7]]),
            "mu": motor * np.array([[0.9], [1.0], [1.0]]),
            "low_beta": 0.7 * visual[:2],
            "beta": motor * np.array([[1.0], [0.7], [0.7]]),
        }
        self._first: dict[str, int] = {}
        self._of_imagery: dict[str, Array] = {}
        self._of_flow: dict[str, Array] = {}
        """By rhythm: its first source, and what imagery and a moving corridor add to each source's drive."""
        for name, patterns in main.items():
            patterns = self._with_network(name, patterns)
            self._first[name] = self._add_rhythm(name, patterns * (spontaneous or name in _MOTOR))
            if name in _MOTOR:
                shares = [1.0, *[imagery.lateral_share] * 2, *[imagery.network_share] * (len(patterns) - 3)]
                of_imagery, of_flow = _log_amplitude(getattr(imagery, f"{name}_erd")), 0.0
            else:
                shares = [float(name != "theta"), *[1.0] * (len(patterns) - 1)]
                of_imagery = _log_amplitude(imagery.posterior_erd)
                of_flow = _log_amplitude(self._person.vision.flow_erd)
            self._of_imagery[name] = of_imagery * self._depths(name, shares, imagery.patchiness)
            self._of_flow[name] = of_flow * self._depths(name, shares, self._person.vision.patchiness)
        self.gamma = self._add_rhythm("gamma", motor[:1])
        self._depth = 0.0
        context.on("state", lambda change: self._set_levels(change.time))
        context.on("imagery_begins", self._begin_imagery)
        context.on("imagery_ends", self._rebound)
        context.on("start left right", self._prepare)

    def _with_network(self, name: str, main: Array) -> Array:
        """A rhythm's main sources, followed by its further ones. Each has a size of the person's own."""
        head, rhythm = self._context.head, getattr(self._person, name)
        if not rhythm.network:
            return main
        patch = partial(head.dipole, depth=0.035, width=0.02, scatter=_FURTHER_SCATTER)
        further = [_FURTHER_SIZE * patch(under, name=f"{name} {under}") for under in _FURTHER[name]]
        lobe = head.dipole("Cz" if name in _MOTOR else "Pz", 0.045, 0.04, f"{name} diffuse")
        further.append(rhythm.diffuse.mean * (lobe + head.common()) / 2)
        patterns = np.vstack([main, rhythm.network * np.array(further)])
        return patterns * np.exp(_SIZE_LOG_SD * self._context.personal(f"{name} sizes", len(patterns), 1))

    def _depths(self, name: str, shares: list[float], patchiness: float) -> Array:
        """This person's factor on a loss in dB at each source of a rhythm."""
        weights = np.maximum(
            1 + patchiness * self._context.personal(f"{name} depths", len(shares)), _LEAST_WEIGHT
        )
        return self._person.reactivity.mean * np.array(shares) * weights / np.sqrt(np.mean(weights**2))

    def _add_rhythm(self, name: str, patterns: Array) -> int:
        context, rhythm = self._context, getattr(self._person, name)
        high = min(max(rhythm.peak.mean + rhythm.bandwidth / 2, 2 * _MIN_HZ), 0.499 * context.rate)
        band = band_filter(max(high - rhythm.bandwidth, _MIN_HZ), high, context.rate)
        carrier = ColouredNoise(context.rng(name), len(patterns), band, rhythm.waxing.mean, context.rate)
        gain = rhythm.scale * rhythm.rms.mean
        return self._mixer.add_sources(name, gain * patterns, carrier.chunk, oscillating=True, tau=0.25)

    def _flow(self) -> float:
        """How much the visual cortex is driven by what moves, from 0 to 1."""
        return float(self._context.behaviour.sees_flow)

    def _set_levels(self, time: float) -> None:
        behaviour, person = self._context.behaviour, self._person
        depth = self._depth * behaviour.engagement * (behaviour.cue == "imagery" and not behaviour.lapsing)
        flow = person.task_scale * person.vision.scale * self._flow()
        walking = person.task_scale * person.walking.scale * behaviour.walking
        for name, first in self._first.items():
            levels = depth * self._of_imagery[name] + flow * self._of_flow[name]
            if name in _MOTOR:
                levels += walking * _log_amplitude(person.walking.erd) * _WALKING_SPREAD[: len(levels)]
            elif name == "alpha":
                levels += behaviour.fatigue + 0.3 * behaviour.lapsing
            self._mixer.set_level(first, time, levels)

    def _begin_imagery(self, cue: Trigger) -> None:
        depth, shift = self._context.draw_trial("imagery")
        self._depth = 0.0

        def start_erd(time: float) -> None:
            self._depth = depth
            if depth:
                self._context.record("imagery_erd", time)
            self._set_levels(time)

        self._context.at(cue.time + abs(shift), start_erd)

    def _rebound(self, end: Trigger) -> None:
        mixer, engagement = self._mixer, self._context.behaviour.engagement
        height = self._depth * engagement * log1p(self._person.imagery.rebound.mean) / 2
        course = height * bump(mixer.lags(end.time, 2.2), 0.2, 0.9, 2.2)
        mixer.add_wave(self._first["beta"], end.time, course)

    def _prepare(self, movement: Trigger) -> None:
        context, settings = self._context, self._person.preparation
        gain, shift = context.draw_trial("preparation")
        if not gain:
            return
        context.record("preparation_erd", movement.onset + shift)
        since = self._mixer.lags(movement.time, 5.5)
        lags, lead = since + movement.time - movement.onset - shift, self._person.behaviour.preparation
        course = (ramp(lags, -lead - 0.3, -lead / 2) - ramp(lags, 0.5, 1.5)) * ramp(since, 0.0, 0.2)
        course *= gain * context.behaviour.engagement * movement.size**settings.angle_exponent
        if movement.kind == "start":
            terms = dict.fromkeys(_MOTOR, _log_amplitude(settings.start_erd) * _WALKING_SPREAD)
        else:
            opposite = 1 if movement.kind == "left" else -1
            motor = _log_amplitude(settings.turn_erd) * _WALKING_SPREAD * (_MOTOR_SIDES == 0)
            motor += _log_amplitude(settings.right_erd) * (_MOTOR_SIDES > 0)
            motor += _log_amplitude(settings.lateral_erd) * (opposite == _MOTOR_SIDES)
            lateral = _log_amplitude(settings.lateral_alpha_erd) * (opposite == _ALPHA_SIDES)
            terms = dict.fromkeys(_MOTOR, motor) | {"alpha": _log_amplitude(settings.alpha_erd) + lateral}
            for name, of_imagery in self._of_imagery.items():
                own = terms.get(name, np.zeros(len(of_imagery)))[: len(of_imagery)]
                terms[name] = own + settings.imagery_share * of_imagery
        for name, term in terms.items():
            waves = np.outer(term[: len(self._of_imagery[name])], course)
            self._mixer.add_wave(self._first[name], movement.time, waves)


def check_bands(settings: SubjectSettings, rate: float) -> None:
    """Reject a rhythm whose band reaches the Nyquist frequency or starts below 0.5 Hz."""
    for name in RHYTHMS:
        rhythm = getattr(settings, name)
        peak, half = rhythm.peak.mean, rhythm.bandwidth / 2
        if rhythm.scale and peak + half >= rate / 2:
            raise GaitloopError(
                f"{name}.peak is {peak:g} Hz, so its band reaches {peak + half:g} Hz, and the Nyquist "
                f"frequency is {rate / 2:g} Hz. Set {name}.peak below {rate / 2 - half:g}, raise the rate "
                f"above {2 * (peak + half):g} Hz, or set {name}.scale=0."
            )
        if rhythm.scale and peak - half < _MIN_HZ:
            raise GaitloopError(
                f"{name}.peak is {peak:g} Hz, so its band starts below {_MIN_HZ} Hz. "
                f"Set {name}.peak to {half + _MIN_HZ:g} or more, or narrow {name}.bandwidth."
            )


def _log_amplitude(loss: PowerLoss) -> float:
    return log1p(-loss.mean) / 2
