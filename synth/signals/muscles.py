"""The muscles of the neck, jaw and forehead, and the heart."""

from math import log

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.synth.behaviour import Mind
from gaitloop.synth.context import Happening, SynthesisContext
from gaitloop.synth.mixer import Lanes
from gaitloop.synth.noise import Coloured, Waxing, band_filter
from gaitloop.synth.waveforms import bump, peaks

_NECK = ("PO9", "I1", "I2", "PO10")
_NECK_SIDES = {"left": (0, 1), "right": (2, 3)}
_JAW = ("FT7", "FT8")
_FOREHEAD = ("AF7", "AF8")
_MUSCLES = (*_NECK, *_JAW, *_FOREHEAD)
_EMG_BAND = (20.0, 200.0)
_HEARTBEAT = (
    (0.05, 0.08, 0.02),
    (0.18, -0.15, 0.008),
    (0.2, 1.0, 0.01),
    (0.225, -0.25, 0.009),
    (0.45, 0.25, 0.04),
)


class Muscles:
    def __init__(self, context: SynthesisContext, mind: Mind, spontaneous: bool) -> None:
        self._context, self._mind = context, mind
        self._settings = emg = context.person.emg
        self._rng, self._clench_rng = context.rng("emg bursts"), context.rng("clenches")
        rng, rows = context.rng("emg"), len(_MUSCLES)
        high = min(_EMG_BAND[1], 0.45 * context.rate)
        # A slower amplifier sees only the part of the muscle's power that lies in its band.
        seen = np.sqrt((high - _EMG_BAND[0]) / (_EMG_BAND[1] - _EMG_BAND[0]))
        strengths = (
            context.artifact_gain(emg) * emg.tone.mean * seen * np.exp(0.3 * context.quirks("emg", rows, 1))
        )
        patterns = strengths * np.array([context.head.around(muscle, 0.045) for muscle in _MUSCLES])
        carrier = Coloured(
            rng, rows, band_filter(_EMG_BAND[0], high, context.rate), Waxing(rng, rows, 0.4, context.rate)
        )
        self._neck = context.mixer.open(Lanes("emg", patterns, carrier.chunk, oscillating=True))
        self._step_shape = self._shape(0.0, 0.06, 0.2)
        context.on("heel_strike", self._step)
        context.on("slip collision fall", self._startle)
        context.on("turn", self._turn)
        context.on("state", self._tense)
        if spontaneous and emg.clench_rate:
            self._plan_clench(0.0)

    def _burst(self, lane: int, rows: int, time: float, size: float, shape: Array) -> None:
        sizes = size * np.exp(self._rng.normal(0, 0.25, (rows, 1)))
        self._context.mixer.add(lane, time, np.log1p(sizes * shape))

    def _shape(self, start: float, peak: float, end: float) -> Array:
        return bump(self._context.mixer.lags(0.0, end), start, peak, end)

    def _step(self, strike: Happening) -> None:
        size = self._settings.step_burst.mean * max(strike.size, 0.0)
        self._burst(self._neck, len(_NECK), strike.time, size, self._step_shape)

    def _startle(self, shock: Happening) -> None:
        size = self._settings.startle_burst * (abs(shock.size) or 1.0)
        self._burst(self._neck, len(_MUSCLES), shock.time, size, self._shape(0.05, 0.15, 0.8))

    def _turn(self, turn: Happening) -> None:
        size = self._settings.step_burst.mean * abs(turn.size) / (np.pi / 2)
        self._burst(self._neck + (0 if turn.size > 0 else 2), 2, turn.time, size, self._shape(0.0, 0.4, 1.2))

    def _tense(self, change: Happening) -> None:
        settings, turning = self._settings, _NECK_SIDES.get(self._mind.intent, ())
        for muscle in range(len(_MUSCLES)):
            level = log(settings.task_gain) * self._mind.active + log(settings.turn_gain) * (
                muscle in turning
            )
            self._context.mixer.aim(self._neck + muscle, change.time, level)

    def _plan_clench(self, time: float) -> None:
        self._context.at(time + self._clench_rng.exponential(60 / self._settings.clench_rate), self._clench)

    def _clench(self, time: float) -> None:
        length = self._clench_rng.uniform(0.4, 1.5)
        self._burst(
            self._neck + len(_NECK),
            len(_JAW),
            time,
            self._settings.clench_burst,
            self._shape(0, length / 3, length),
        )
        self._context.record(time, length, "clench")
        self._plan_clench(time)


class Heart:
    def __init__(self, context: SynthesisContext, mind: Mind) -> None:
        self._context, self._mind, self._rng = context, mind, context.rng("ecg")
        ecg = context.person.ecg
        axis = np.array([-0.8, -0.3, -0.5]) + 0.2 * context.quirks("ecg", 3)
        pattern = context.artifact_gain(ecg) * ecg.amplitude.mean * (context.head.directions @ axis)
        self._lane = context.mixer.open(Lanes("ecg", pattern[None]))
        self._wave = peaks(context.mixer.lags(0.0, 0.6), _HEARTBEAT)
        self._period = 60 / min(max(ecg.rate.mean, 20.0), 240.0)
        context.at(self._rng.uniform(0, self._period), self._beat)

    def _beat(self, time: float) -> None:
        self._context.mixer.add(self._lane, time, self._wave)
        period = self._period / (1.15 if self._mind.walking else 1.0)
        self._context.at(time + period * np.exp(self._rng.normal(0, 0.04)), self._beat)
