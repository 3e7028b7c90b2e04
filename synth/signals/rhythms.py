"""The theta, alpha, mu, beta and low gamma rhythms, and their event-related desynchronisation (ERD)."""

from math import log1p

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.events import Trigger
from gaitloop.synth.noise import ColouredNoise, band_filter
from gaitloop.synth.settings.subject import SubjectSettings
from gaitloop.synth.settings.traits import PowerLoss
from gaitloop.synth.waveforms import bump, ramp

RHYTHMS = ("theta", "alpha", "mu", "beta", "gamma")

_FOOT_DEPTH = 0.03
_MIN_HZ = 0.5  # Hz
_VISUAL = ("PO3", "PO4", "Pz", "Oz")
_WALKING_SPREAD = np.array([1.0, 0.4, 0.4])


class Rhythms:
    r"""The oscillating sources of all rhythms.

    Theta has one source under Fz, and alpha four, under PO3, PO4, Pz and Oz. Mu and beta have three each:
    the foot area (Cz), and the hand area of each side (C3, C4). Gamma has the foot area. Without
    `spontaneous`, theta and alpha are left out, because a real background has them.

    Notes
    -----
    A source's time course in µV is :math:`\mathrm{rms} \cdot n(t)\, e^{d(t)}`, where :math:`n` is
    `ColouredNoise` in the rhythm's band. Losing a share :math:`L` of the power adds
    :math:`\lambda(L) = \ln(1 - L) / 2` to the drive :math:`d`. These terms add up:

    - Imagery adds :math:`g E \lambda` to mu and beta, and ``lateral_share`` of that in the hand areas. It
      pauses during a lapse.
    - After imagery, the foot area's beta rebounds: a `bump` from 0.2 to 2.2 s, with its peak of
      :math:`g E \ln(1 + \mathrm{rebound}) / 2` at 0.9 s.
    - Preparation adds
      :math:`g E a^{\mathrm{angle\_exponent}} \lambda\, (r(t; -T - 0.3, -T / 2) - r(t; 0.5, 1.5))`. Here
      :math:`t` is seconds from the onset, :math:`T` is ``behaviour.preparation``, and :math:`a` is a
      turn's angle as a share of 90 degrees, at most 1. `PreparationErd` gives each area's loss.
    - Walking adds :math:`\lambda` to the foot area's mu and beta. For walking and for a gait start, the
      hand areas get 0.4 of the foot area's term.
    - Walking adds :math:`\mathrm{phase\_modulation} \cdot (\ln 10 / 20) \cos 4 \pi \phi` to gamma, for
      the gait phase :math:`\phi`. Below 0.2 m/s it falls in proportion to the speed.
    - Alpha gets the fatigue :math:`F`, plus 0.3 during a lapse.

    Lasting changes have a time constant of 0.25 s. For ERD and the rebound, see [1]_, and for the effects
    of walking, [2]_. The ERD of imagery and of turns was sized to give the decoding accuracies of [3]_
    and [4]_. The time courses are assumptions.

    References
    ----------
    .. [1] Pfurtscheller, G. and Lopes da Silva, F. H. (1999). Event-related EEG/MEG synchronization and
       desynchronization: basic principles. Clinical Neurophysiology 110, 1842-1857.
    .. [2] Seeber, M., Scherer, R., Wagner, J., Solis-Escalante, T. and Müller-Putz, G. R. (2014). EEG
       beta suppression and low gamma modulation are different elements of human upright walking.
       Frontiers in Human Neuroscience 8, 485.
    .. [3] Ferrero, L., Ortiz, M., Quiles, V., Iáñez, E. and Azorín, J. M. (2021). Improving motor imagery
       of gait on a brain-computer interface by means of virtual reality: a case of study.
       doi:10.1109/ACCESS.2021.3068929.
    .. [4] Quiles, V., Ferrero, L., Iáñez, E., Ortiz, M. and Azorín, J. M. (2022). Decoding of turning
       intention during walking based on EEG biomarkers. Biosensors 12, 555.
    """

    def __init__(self, context: SynthesisContext, spontaneous: bool) -> None:
        self._context, self._mixer, self._person = context, context.mixer, context.person
        head = context.head
        motor = np.array([head.dipole("Cz", _FOOT_DEPTH, name="foot"), head.dipole("C3"), head.dipole("C4")])
        visual = np.array([head.dipole(name, 0.035, 0.018) for name in _VISUAL])
        self._add_rhythm("theta", head.dipole("Fz", 0.04, 0.015)[None] * spontaneous)
        self._alpha = self._add_rhythm("alpha", visual * spontaneous * np.array([[1.1], [1.1], [0.8], [0.7]]))
        self._mu = self._add_rhythm("mu", motor * np.array([[0.9], [1.0], [1.0]]))
        self._beta = self._add_rhythm("beta", motor * np.array([[1.0], [0.7], [0.7]]))
        self.gamma = self._add_rhythm("gamma", motor[:1])
        self._depth = 0.0
        context.on("state", lambda change: self._set_levels(change.time))
        context.on("imagery_begins", self._begin_imagery)
        context.on("imagery_ends", self._rebound)
        context.on("start left right", self._prepare)

    def _add_rhythm(self, name: str, patterns: Array) -> int:
        context, rhythm = self._context, getattr(self._person, name)
        high = min(max(rhythm.peak.mean + rhythm.bandwidth / 2, 2 * _MIN_HZ), 0.499 * context.rate)
        band = band_filter(max(high - rhythm.bandwidth, _MIN_HZ), high, context.rate)
        carrier = ColouredNoise(context.rng(name), len(patterns), band, rhythm.waxing.mean, context.rate)
        gain = rhythm.scale * rhythm.rms.mean
        return self._mixer.add_sources(name, gain * patterns, carrier.chunk, oscillating=True, tau=0.25)

    def _set_levels(self, time: float) -> None:
        behaviour, imagery, walking = self._context.behaviour, self._person.imagery, self._person.walking
        depth = self._depth * behaviour.engagement * (behaviour.cue == "imagery" and not behaviour.lapsing)
        of_imagery = depth * np.array([1.0, imagery.lateral_share, imagery.lateral_share])
        gain = self._person.task_scale * walking.scale
        of_walking = behaviour.walking * gain * _log_amplitude(walking.erd) * _WALKING_SPREAD
        for first, loss in ((self._mu, imagery.mu_erd), (self._beta, imagery.beta_erd)):
            for area, level in enumerate(of_imagery * _log_amplitude(loss) + of_walking):
                self._mixer.set_level(first + area, time, level)
        for area in range(len(_VISUAL)):
            self._mixer.set_level(self._alpha + area, time, behaviour.fatigue + 0.3 * behaviour.lapsing)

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
        mixer.add_wave(self._beta, end.time, height * bump(mixer.lags(end.time, 2.2), 0.2, 0.9, 2.2))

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
            motor = _log_amplitude(settings.start_erd) * _WALKING_SPREAD
        else:
            on_the_right = int(movement.kind == "left")
            motor = np.array([_log_amplitude(settings.turn_erd), 0.0, _log_amplitude(settings.right_erd)])
            motor[1 + on_the_right] += _log_amplitude(settings.lateral_erd)
            visual = np.full(len(_VISUAL), _log_amplitude(settings.alpha_erd))
            visual[on_the_right] += _log_amplitude(settings.lateral_alpha_erd)
            self._mixer.add_wave(self._alpha, movement.time, np.outer(visual, course))
        for first in (self._mu, self._beta):
            self._mixer.add_wave(first, movement.time, np.outer(motor, course))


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
