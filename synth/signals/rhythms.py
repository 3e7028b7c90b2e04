"""Theta, alpha, mu, beta and low gamma, and how imagery, preparation and walking change their power."""

from math import log1p

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array
from gaitloop.synth.behaviour import Mind
from gaitloop.synth.context import Happening, SynthesisContext
from gaitloop.synth.mixer import Lanes
from gaitloop.synth.noise import Coloured, Waxing, band_filter
from gaitloop.synth.settings.subject import SubjectSettings
from gaitloop.synth.settings.traits import Fall
from gaitloop.synth.waveforms import bump, ramp

RHYTHMS = ("theta", "alpha", "mu", "beta", "gamma")

_FOOT_DEPTH = 0.03
_LOWEST_EDGE = 0.5  # Hz
_VISUAL = ("PO3", "PO4", "Pz", "Oz")
_WALKING_SPREAD = np.array([1.0, 0.4, 0.4])


class Rhythms:
    """Mu and beta have three lanes each: the foot area, and the left and right hand areas."""

    def __init__(self, context: SynthesisContext, mind: Mind, idling: bool) -> None:
        """Without `idling`, theta and alpha are left out: a real background has its own."""
        self._context, self._mind, self._person = context, mind, context.person
        self._imagery_rng, self._preparation_rng = context.rng("imagery"), context.rng("preparation")
        head = context.head
        motor = np.array([head.dipole("Cz", _FOOT_DEPTH, name="foot"), head.dipole("C3"), head.dipole("C4")])
        visual = np.array([head.dipole(name, 0.035, 0.018) for name in _VISUAL])
        self._open("theta", head.dipole("Fz", 0.04, 0.015)[None] * idling)
        self._alpha = self._open("alpha", visual * idling * np.array([[1.1], [1.1], [0.8], [0.7]]))
        self._mu = self._open("mu", motor * np.array([[0.9], [1.0], [1.0]]))
        self._beta = self._open("beta", motor * np.array([[1.0], [0.7], [0.7]]))
        self.gamma_lane = self._open("gamma", motor[:1])
        self._alpha_lanes = range(self._alpha, self._alpha + len(visual))
        self._depth = 0.0
        context.on("state", self._settle)
        context.on("imagery_begins", self._begin_imagery)
        context.on("imagery_ends", self._rebound)
        context.on("start left right", self._prepare)

    def _open(self, name: str, patterns: Array) -> int:
        context, rhythm = self._context, getattr(self._person, name)
        rng, rows = context.rng(name), len(patterns)
        high = min(max(rhythm.peak.mean + rhythm.bandwidth / 2, 2 * _LOWEST_EDGE), 0.499 * context.rate)
        band = band_filter(max(high - rhythm.bandwidth, _LOWEST_EDGE), high, context.rate)
        carrier = Coloured(rng, rows, band, Waxing(rng, rows, rhythm.waxing.mean, context.rate))
        gain = rhythm.scale * rhythm.rms.mean
        return context.mixer.open(Lanes(name, gain * patterns, carrier.chunk, oscillating=True, glide=0.25))

    def _settle(self, change: Happening) -> None:
        context, mind, imagery = self._context, self._mind, self._person.imagery
        depth = self._depth * mind.engagement * (mind.cue == "imagery" and not mind.lapsing)
        imagined = depth * np.array([1.0, imagery.lateral_share, imagery.lateral_share])
        walking = self._person.walking
        walked = mind.walking * context.task_gain(walking) * _log_amplitude(walking.erd) * _WALKING_SPREAD
        for first, fall in ((self._mu, imagery.mu_erd), (self._beta, imagery.beta_erd)):
            for area, level in enumerate(imagined * _log_amplitude(fall) + walked):
                context.mixer.aim(first + area, change.time, level)
        for lane in self._alpha_lanes:
            context.mixer.aim(lane, change.time, mind.fatigue + 0.3 * mind.lapsing)

    def _begin_imagery(self, cue: Happening) -> None:
        depth, shift = self._context.trial(self._person.imagery, self._imagery_rng)
        self._depth = 0.0

        def deepen(time: float) -> None:
            self._depth = depth
            if depth:
                self._context.record(time, 0.0, "imagery_erd")
            self._settle(Happening(time, "state", time))

        self._context.at(cue.time + abs(shift), deepen)

    def _rebound(self, end: Happening) -> None:
        mixer = self._context.mixer
        height = self._depth * self._mind.engagement * log1p(self._person.imagery.rebound.mean) / 2
        mixer.add(self._beta, end.time, height * bump(mixer.lags(end.time, 2.2), 0.2, 0.9, 2.2))

    def _prepare(self, movement: Happening) -> None:
        context, settings = self._context, self._person.preparation
        gain, shift = context.trial(settings, self._preparation_rng)
        if not gain:
            return
        context.record(movement.onset + shift, 0.0, "preparation_erd")
        since = context.mixer.lags(movement.time, 5.5)
        lags, lead = since + movement.time - movement.onset - shift, self._person.behaviour.preparation
        course = (ramp(lags, -lead - 0.3, -lead / 2) - ramp(lags, 0.5, 1.5)) * ramp(since, 0.0, 0.2)
        course *= gain * self._mind.engagement * movement.size**settings.angle_exponent
        if movement.kind == "start":
            motor = _log_amplitude(settings.start_erd) * _WALKING_SPREAD
        else:
            on_the_right = int(movement.kind == "left")
            motor = np.array([_log_amplitude(settings.turn_erd), 0.0, _log_amplitude(settings.right_erd)])
            motor[1 + on_the_right] += _log_amplitude(settings.lateral_erd)
            visual = np.full(len(_VISUAL), _log_amplitude(settings.alpha_erd))
            visual[on_the_right] += _log_amplitude(settings.lateral_alpha_erd)
            context.mixer.add(self._alpha, movement.time, np.outer(visual, course))
        for first in (self._mu, self._beta):
            context.mixer.add(first, movement.time, np.outer(motor, course))


def check_bands(settings: SubjectSettings, rate: float) -> None:
    """Refuse a rhythm that the sampling rate cannot hold."""
    for name in RHYTHMS:
        rhythm = getattr(settings, name)
        peak, half = rhythm.peak.mean, rhythm.bandwidth / 2
        if rhythm.scale and peak + half >= rate / 2:
            raise GaitloopError(
                f"{name}.peak is {peak:g} Hz, so its band reaches {peak + half:g} Hz, and the Nyquist "
                f"frequency is {rate / 2:g} Hz. Set {name}.peak below {rate / 2 - half:g}, raise the rate "
                f"above {2 * (peak + half):g} Hz, or set {name}.scale=0."
            )
        if rhythm.scale and peak - half < _LOWEST_EDGE:
            raise GaitloopError(
                f"{name}.peak is {peak:g} Hz, so its band starts below {_LOWEST_EDGE} Hz. "
                f"Set {name}.peak to {half + _LOWEST_EDGE:g} or more, or narrow {name}.bandwidth."
            )


def _log_amplitude(fall: Fall) -> float:
    return log1p(-fall.mean) / 2
