"""Muscle artifacts (EMG) from the neck, jaw and forehead."""

from math import log, pi

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.events import Trigger
from gaitloop.synth.noise import ColouredNoise, band_filter
from gaitloop.synth.waveforms import bump

_MUSCLES = ("PO9", "I1", "I2", "PO10", "FT7", "FT8", "AF7", "AF8")
"""The electrode over each muscle: four of the neck, two of the jaw, two of the forehead."""
_ALL, _NECK, _JAW = range(8), range(4), range(4, 6)
_NECK_SIDES = {"left": range(2), "right": range(2, 4)}
_FOREHEAD = ("Fp1", "Fp2", "AF3", "AF4", "AF7", "AF8")
_SCALP = (
    *_FOREHEAD,
    "F7",
    "F8",
    "FT7",
    "FT8",
    "T7",
    "T8",
    "C5",
    "C6",
    "TP7",
    "TP8",
    "PO7",
    "PO8",
    "O1",
    "O2",
)
"""The electrode over each thin muscle: parts of the frontal, temporal and occipital muscles."""
_SCALP_REACH = 0.022  # m
_SCALP_LOG_SD = 0.6
_SCALP_LOW = 15.0  # Hz
_SCALP_WAXING = 0.25
_LOW, _HIGH = 20.0, 200.0  # Hz


class Muscles:
    r"""Oscillating sources of EMG. Without `spontaneous` there are no jaw clenches and no thin muscles.

    Without `has_tone`, only what exceeds the resting tone is made, because a twin has its own.

    Notes
    -----
    Each of eight large muscles has the pattern `Head.around` its electrode, with a reach of 45 mm. Its
    time course in µV is

    .. math::
        \mathrm{tone} \cdot e^{0.3 z}\, e^{l(t)}\, n(t) \prod_b (1 + s_b\, w_b(t)),

    where :math:`z` is fixed for the person, and :math:`n` is `ColouredNoise` from 20 to 200 Hz. At a low
    sampling rate only the power below 0.45 times that rate remains. The level :math:`l` is
    ``imagery.tone_change`` times another fixed :math:`z` during imagery, plus the confounds that are set.
    Each burst :math:`b` is a `bump` :math:`w_b` with a log-normal size :math:`s_b`:

    - A heel strike activates the neck for 0.2 s.
    - A turn activates that side of the neck for 1.2 s.
    - A slip, a collision or a fall activates all muscles from 0.05 to 0.8 s.
    - Clenches are a Poisson process, and activate the jaw for 0.4 to 1.5 s.

    Twenty thin muscles have a reach of 22 mm, a band from 15 Hz, the amplitude ``scalp_tone`` times
    :math:`e^{0.6 z}`, the level of imagery and of ``task_gain``, and no bursts.

    The tones and their change were fitted to the PhysioNet EEG Motor Movement/Imagery set. The rest is
    assumed.
    """

    def __init__(self, context: SynthesisContext, spontaneous: bool, has_tone: bool = True) -> None:
        self._context, self._mixer, self._has_tone = context, context.mixer, has_tone
        self._settings = emg = context.person.emg
        rows, high = len(_MUSCLES), min(_HIGH, 0.45 * context.rate)
        gain = context.artifact_gain(emg) * np.sqrt((high - _LOW) / (_HIGH - _LOW))
        patterns = np.array([context.head.around(muscle, 0.045) for muscle in _MUSCLES])
        patterns *= gain * emg.tone.mean * np.exp(0.3 * context.personal("emg", rows, 1))
        band = band_filter(_LOW, high, context.rate)
        carrier = ColouredNoise(context.rng("emg"), rows, band, 0.4, context.rate)
        self._first = self._mixer.add_sources("emg", patterns, carrier.chunk, oscillating=has_tone)
        if spontaneous:
            patterns = np.array([context.head.around(muscle, _SCALP_REACH) for muscle in _SCALP])
            sizes = np.exp(_SCALP_LOG_SD * context.personal("scalp emg", len(_SCALP), 1))
            sizes[: len(_FOREHEAD)] *= emg.frown.mean
            band = band_filter(_SCALP_LOW, high, context.rate)
            carrier = ColouredNoise(context.rng("scalp emg"), len(_SCALP), band, _SCALP_WAXING, context.rate)
            self._mixer.add_sources("emg", gain * emg.scalp_tone.mean * sizes * patterns, carrier.chunk, True)
            rows += len(_SCALP)
        change = context.imagery_confound() * context.person.imagery.tone_change.mean
        self._of_imagery = change * context.personal("tone change", rows) * has_tone
        self._step_shape = self._shape(0.0, 0.06, 0.2)
        context.on("heel_strike", self._step)
        context.on_artifact("slip collision fall", self._startle)
        context.on("turn", self._turn)
        context.on("state", self._set_tone)
        if spontaneous and emg.clench_rate:
            self._schedule_clench(0.0)

    def _burst(self, muscles: range, time: float, size: float, shape: Array) -> None:
        sizes = size * np.exp(self._context.rng("emg bursts").normal(0, 0.25, (len(muscles), 1)))
        self._mixer.add_wave(
            self._first + muscles[0], time, np.log1p(sizes * shape) if self._has_tone else sizes * shape
        )

    def _shape(self, start: float, peak: float, end: float) -> Array:
        return bump(self._mixer.lags(0.0, end), start, peak, end)

    def _step(self, strike: Trigger) -> None:
        size = self._settings.step_burst.mean * max(strike.size, 0.0)
        self._burst(_NECK, strike.time, size, self._step_shape)

    def _startle(self, shock: Trigger) -> None:
        size = self._settings.startle_burst * (abs(shock.size) or 1.0)
        self._burst(_ALL, shock.time, size, self._shape(0.05, 0.15, 0.8))

    def _turn(self, turn: Trigger) -> None:
        size = self._settings.step_burst.mean * abs(turn.size) / (pi / 2)
        muscles = _NECK_SIDES["left" if turn.size > 0 else "right"]
        self._burst(muscles, turn.time, size, self._shape(0.0, 0.4, 1.2))

    def _set_tone(self, change: Trigger) -> None:
        settings, behaviour = self._settings, self._context.behaviour
        task, turning = log(settings.task_gain) * behaviour.active, _NECK_SIDES.get(behaviour.intent, ())
        levels = task + self._of_imagery * (behaviour.intent == "imagery")
        levels[list(turning)] += log(settings.turn_gain)
        levels = levels if self._has_tone else np.sqrt(np.maximum(np.expm1(2 * levels), 0.0))
        self._mixer.set_level(self._first, change.time, levels)

    def _schedule_clench(self, time: float) -> None:
        wait = self._context.rng("clenches").exponential(60 / self._settings.clench_rate)
        self._context.at(time + wait, self._clench)

    def _clench(self, time: float) -> None:
        length = self._context.rng("clenches").uniform(0.4, 1.5)
        self._burst(_JAW, time, self._settings.clench_burst, self._shape(0, length / 3, length))
        self._context.record("clench", time, length)
        self._schedule_clench(time)
