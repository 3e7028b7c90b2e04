"""Blinks and saccades, at the scalp and in the four EOG channels."""

from collections.abc import Callable
from math import exp

import numpy as np

from gaitloop.core.channels import EOG_CHANNELS
from gaitloop.core.recording import Array
from gaitloop.synth.behaviour import Mind
from gaitloop.synth.context import Happening, SynthesisContext
from gaitloop.synth.head import Head
from gaitloop.synth.mixer import LONGEST_WAVEFORM, Lanes
from gaitloop.synth.waveforms import bump

_MOST_A_SECOND = 10.0
_SIDES = {"left": 1.0, "right": -1.0}


class Eyes:
    def __init__(self, context: SynthesisContext, mind: Mind, spontaneous: bool) -> None:
        """Without `spontaneous`, only what follows the task is made: a real background has the rest."""
        self._context, self._mind, self._spontaneous = context, mind, spontaneous
        self._blinks, self._saccades = blinks, saccades = context.person.blinks, context.person.saccades
        self._blink_rng, self._gaze_rng = context.rng("blinks"), context.rng("saccades")
        self._event_rng = context.rng("event blinks")
        self._gaze = np.zeros(2)

        head, reach = context.head, 0.072 * exp(0.1 * context.quirks("eyes", 1)[0])
        frontal = _frontal(head, reach)
        lid = _with_eog(head, frontal, (1.5, -0.45, 0.2, 0.2))
        leftwards = _with_eog(head, head.around("AF9", reach) - head.around("AF10", reach), (0.2, 0.2, 1, -1))
        upwards = _with_eog(head, 0.6 * _frontal(head, 1.25 * reach), (0.9, -0.8, 0.05, 0.05))
        self._blink_lane = context.mixer.open(
            Lanes("blinks", context.artifact_gain(blinks) * blinks.amplitude.mean * lid[None])
        )
        gaze = context.artifact_gain(saccades) * saccades.amplitude * np.array([leftwards, upwards])
        self._gaze_lane = context.mixer.open(Lanes("saccades", gaze, glide=0.012))

        self._repeat(self._blink_rng, blinks.rate.mean, blinks.task_rate, self._blink)
        self._repeat(self._gaze_rng, saccades.rate.mean, saccades.task_rate, self._saccade)
        context.on("state", lambda change: self._look(change.time))
        context.on("start left right obstacle slip", self._blink_at_event)

    def _repeat(
        self, rng: np.random.Generator, a_minute: float, task_factor: float, act: Callable[[float], None]
    ) -> None:
        """Candidates come at the highest rate, and are thinned to the rate of the moment."""
        highest = max(task_factor, 1.0)

        def plan(time: float) -> None:
            rate = min(a_minute / 60 * highest * (1 + self._mind.fatigue), _MOST_A_SECOND)
            self._context.at(time + rng.gamma(2.0, 0.5 / rate), consider)

        def consider(time: float) -> None:
            factor = (task_factor if self._mind.active else 1.0) - (not self._spontaneous)
            if rng.random() * highest < factor:
                act(time)
            plan(time)

        if a_minute:
            plan(0.0)

    def _blink(self, time: float) -> None:
        mixer = self._context.mixer
        size, length = np.exp(self._blink_rng.normal(0, 0.2, 2))
        length = min(max(length * self._blinks.duration.mean, 0.02), LONGEST_WAVEFORM)
        mixer.add(self._blink_lane, time, size * bump(mixer.lags(time, length), 0.0, 0.35 * length, length))
        self._context.record(time, length, "blink")

    def _blink_at_event(self, event: Happening) -> None:
        if self._event_rng.random() < self._blinks.event_chance:
            # It falls where a decoder looks: before a movement, and after a surprise.
            lag = self._event_rng.normal(0.15 if event.kind in ("obstacle", "slip") else -0.8, 0.05)
            self._context.at(max(event.time, event.onset + lag), self._blink)

    def _saccade(self, time: float) -> None:
        self._gaze = self._gaze_rng.normal(0, self._saccades.size.mean, 2) * (1.0, 0.5)
        self._look(time)
        self._context.record(time, 0.0, "saccade")

    def _look(self, time: float) -> None:
        mixer, mind, settings = self._context.mixer, self._mind, self._saccades
        mixer.aim(self._gaze_lane, time, self._gaze[0] + settings.turn_gaze * _SIDES.get(mind.intent, 0.0))
        mixer.aim(self._gaze_lane + 1, time, self._gaze[1] - settings.task_gaze * mind.active)


def _frontal(head: Head, reach: float) -> Array:
    """1 at Fp1 and Fp2, and next to nothing at the ears, which lie level with the eyes."""
    above_the_eyes = np.clip(1 + 2 * head.directions[:, 2], 0.1, 1.0)
    return np.maximum(head.around("Fp1", reach), head.around("Fp2", reach)) * above_the_eyes


def _with_eog(head: Head, pattern: Array, at_eog: tuple[float, ...]) -> Array:
    own = dict(zip(EOG_CHANNELS, at_eog, strict=True))
    return np.array([own.get(site, value) for site, value in zip(head.sites, pattern, strict=True)])
