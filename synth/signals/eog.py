"""Ocular artifacts: blinks and saccades, on the scalp and in the four EOG channels."""

from collections.abc import Callable
from math import exp

import numpy as np

from gaitloop.core.channels import EOG_CHANNELS
from gaitloop.core.recording import Array
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.events import Trigger
from gaitloop.synth.head import Head
from gaitloop.synth.mixer import MAX_WAVEFORM
from gaitloop.synth.waveforms import bump

_MAX_RATE = 10.0  # 1/s
_RELEASE_DELAY = 0.2  # s
_SIDES = {"left": 1.0, "right": -1.0}


class Eyes:
    """One source for blinks, and two for the horizontal and the vertical gaze angle.

    Without `spontaneous`, only what depends on the task is made, because a real background has the rest.

    Notes
    -----
    The patterns, of shape (sites,), fall exponentially with the distance from the eyes (`Head.around`),
    and have fixed values in the EOG channels.

    - Blinks and saccades each come at gamma-distributed intervals of shape 2. Their rate is ``rate``
      times :math:`1 + F` for the fatigue :math:`F`, and times ``task_rate`` while the person is active.
    - A blink is a `bump` that peaks after 35 % of its duration. Its amplitude in µV and its duration each
      vary by a factor :math:`e^{0.2 z}`.
    - A saccade draws a new normal gaze angle in radians, which the source follows with a time constant of
      12 ms.
    - With ``event_chance``, a blink comes where a decoder would look: about 0.8 s before a movement, or
      0.15 s after an obstacle or a slip.
    - During imagery, the share ``imagery.blink_hold`` of blinks and saccades is held back. With the same
      chance, a blink follows its end.

    The sizes of blinks and saccades, and the share that is held back, were fitted to the PhysioNet EEG Motor
    Movement/Imagery set. The rest is assumed.
    """

    def __init__(self, context: SynthesisContext, spontaneous: bool) -> None:
        self._context, self._behaviour, self._spontaneous = context, context.behaviour, spontaneous
        self._blinks, self._saccades = blinks, saccades = context.person.blinks, context.person.saccades
        self._gaze = np.zeros(2)
        self._held = context.person.imagery.blink_hold.times(context.imagery_confound())

        head, reach = context.head, blinks.reach * exp(0.1 * context.personal("eyes", 1)[0])
        lid = _with_eog(head, _frontal(head, reach), (1.5, -0.45, 0.2, 0.2))
        leftwards = _with_eog(head, head.around("AF9", reach) - head.around("AF10", reach), (0.2, 0.2, 1, -1))
        upwards = _with_eog(head, 0.6 * _frontal(head, 1.25 * reach), (0.9, -0.8, 0.05, 0.05))
        blink = context.artifact_gain(blinks) * blinks.amplitude.mean * lid
        self._blink_source = context.mixer.add_sources("blinks", blink)
        gaze = context.artifact_gain(saccades) * saccades.amplitude * np.array([leftwards, upwards])
        self._gaze_source = context.mixer.add_sources("saccades", gaze, tau=0.012)

        self._repeat("blinks", self._blink)
        self._repeat("saccades", self._saccade)
        context.on("state", lambda change: self._set_gaze(change.time))
        context.on("imagery_ends", self._release_blink)
        context.on_artifact("start left right obstacle slip", self._blink_at_event)

    def _repeat(self, name: str, act: Callable[[float], None]) -> None:
        """Draw candidates at the highest rate, and keep a share of them to get the current rate."""
        settings, rng = getattr(self._context.person, name), self._context.rng(name)
        per_minute, highest = settings.rate.mean, max(settings.task_rate, 1.0)

        def schedule(time: float) -> None:
            rate = min(per_minute / 60 * highest * (1 + self._behaviour.fatigue), _MAX_RATE)
            self._context.at(time + rng.gamma(2.0, 0.5 / rate), candidate)

        def candidate(time: float) -> None:
            factor = settings.task_rate if self._behaviour.active else 1.0
            factor *= 1 - self._held * (self._behaviour.intent == "imagery")
            if rng.random() * highest < factor - (not self._spontaneous):
                act(time)
            schedule(time)

        if per_minute:
            schedule(0.0)

    def _blink(self, time: float) -> None:
        mixer = self._context.mixer
        size, length = np.exp(self._context.rng("blinks").normal(0, 0.2, 2))
        length = min(max(length * self._blinks.duration.mean, 0.02), MAX_WAVEFORM)
        wave = size * bump(mixer.lags(time, length), 0.0, 0.35 * length, length)
        mixer.add_wave(self._blink_source, time, wave)
        self._context.record("blink", time, length)

    def _blink_at_event(self, event: Trigger) -> None:
        rng = self._context.rng("event blinks")
        if rng.random() < self._blinks.event_chance:
            lag = rng.normal(0.15 if event.kind in ("obstacle", "slip") else -0.8, 0.05)
            self._context.at(max(event.time, event.onset + lag), self._blink)

    def _release_blink(self, end: Trigger) -> None:
        rng = self._context.rng("held blinks")
        if self._spontaneous and self._blinks.rate.mean and rng.random() < self._held:
            self._context.at(end.time + rng.exponential(_RELEASE_DELAY), self._blink)

    def _saccade(self, time: float) -> None:
        self._gaze = self._context.rng("saccades").normal(0, self._saccades.size.mean, 2) * (1.0, 0.5)
        self._set_gaze(time)
        self._context.record("saccade", time)

    def _set_gaze(self, time: float) -> None:
        behaviour, settings = self._behaviour, self._saccades
        task = settings.turn_gaze * _SIDES.get(behaviour.intent, 0.0), -settings.task_gaze * behaviour.active
        for axis, angle in enumerate(self._gaze + task):
            self._context.mixer.set_level(self._gaze_source + axis, time, angle)


def _frontal(head: Head, reach: float) -> Array:
    """A pattern that is near 1 at Fp1 and Fp2, and near 0 at the ears."""
    above_the_eyes = np.clip(1 + 2 * head.directions[:, 2], 0.1, 1.0)
    return np.maximum(head.around("Fp1", reach), head.around("Fp2", reach)) * above_the_eyes


def _with_eog(head: Head, pattern: Array, at_eog: tuple[float, ...]) -> Array:
    fixed = dict(zip(EOG_CHANNELS, at_eog, strict=True))
    return np.array([fixed.get(site, value) for site, value in zip(head.sites, pattern, strict=True)])
