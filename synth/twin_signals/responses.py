"""A twin's fitted responses to cues, movements and stimuli, and its blinks."""

from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.events import Trigger
from gaitloop.synth.noise import ColouredNoise, band_filter
from gaitloop.synth.twin.model import BLINK_STEP, Burst, Course, EyeBlinks, Response, TwinModel
from gaitloop.synth.twin_signals.ongoing import OngoingEeg

_EVENTS = {
    "start": ("start", "mrcp", "preparation"),
    "turn": ("left right", "mrcp", "preparation"),
    "left": ("left", "mrcp", "preparation"),
    "right": ("right", "mrcp", "preparation"),
    "straight": ("straight", "mrcp", "preparation"),
    "obstacle": ("obstacle", "obstacle", "obstacle"),
    "slip": ("slip", "pep", "pep"),
}
"""By label: its triggers, and the settings whose `scale` applies to its potential and to its power."""
_STEP = 0.125  # s
_LEVEL_TIME = 0.06  # s
_SLIP_EXPONENT = 0.5


class FittedResponses:
    r"""Replaces the population's responses to everything that the person was recorded with.

    Notes
    -----
    A response was measured from the cue or the event, so it already holds the person's reaction time and
    lapses. Each trial multiplies it by a gamma-distributed size with a mean of 1, and shifts a potential by a
    normal latency. A voluntary response is also multiplied by the engagement of `BehaviourModel`, which is
    assumed. A state's power follows its course in steps of 1/8 s, and then stays at its last value.
    """

    def __init__(
        self, twin: TwinModel, context: SynthesisContext, ongoing: OngoingEeg, output: Array
    ) -> None:
        self._context, self._mixer, self._ongoing, self._output = context, context.mixer, ongoing, output
        self._rng, self._cues = context.rng("fitted responses"), 0
        self._blink_rates, self._blinks_from, self._blinks_until = np.ones(0), 0.0, -inf
        self._levels: list[int] = []
        if {"rest", "imagery"} <= set(twin.responses):
            self._add_states(twin.responses)
        for label, (kinds, of_potential, of_power) in _EVENTS.items():
            if response := twin.responses.get(label):
                potential = self._add_potential(response, of_potential)
                power = self._add_power(response)
                context.mute(kinds)
                context.on(kinds, partial(self._respond, response, potential, power, of_power))
                if label in ("turn", "left", "right"):
                    context.mute("turn")  # the body's turn, whose jolt is part of the response
        if twin.blinks:
            highest = max([1.0, *(each.blink_rates.max(initial=1.0) for each in twin.responses.values())])
            self._add_blinks(twin.blinks, highest)

    def _add_states(self, responses: dict[str, Response]) -> None:
        self._context.mute("imagery_begins imagery_ends rest_cue imagery_cue free_cue")
        self._context.on("free_cue", self._end_state)
        for label in ("rest", "imagery"):
            response = responses[label]
            potential, first = self._add_potential(response, "imagery"), self._add_power(response)
            self._levels += range(first, first + len(response.power.maps))
            self._context.on(f"{label}_cue", partial(self._begin_state, response, potential, first))

    def _add_potential(self, response: Response, name: str) -> Callable[[Trigger, float], None]:
        course = response.potential
        first = self._mixer.add_sources(name, course.maps @ self._output.T, is_referenced=True)
        bursts = [
            (self._add_burst(burst, name), burst.envelope)
            for burst in response.bursts
            if len(burst.envelope.maps)
        ]

        def add(event: Trigger, engagement: float) -> None:
            gain, shift = engagement * self._scale(name), np.clip(self._rng.standard_normal(), -2.5, 2.5)
            self._add_waves(
                first, course.varied(self._size(course), shift * course.latency_jitter), event, gain
            )
            for source, envelope in bursts:
                self._add_waves(source, envelope, event, gain)
            if gain and len(course.maps) and name != "imagery":
                self._context.record(f"{name}_response", event.onset)

        return add

    def _add_burst(self, burst: Burst, name: str) -> int:
        rate, maps = self._context.rate, burst.envelope.maps @ self._output.T
        band = band_filter(burst.low, min(burst.high, 0.45 * rate), rate)
        noise = ColouredNoise(self._rng.spawn(1)[0], len(maps), band, 0.0, rate)
        return self._mixer.add_sources(name, maps, noise.chunk, is_referenced=True)

    def _add_power(self, response: Response) -> int:
        first = self._ongoing.add_controls(self._mixer, response.power.maps, _LEVEL_TIME)
        if response.pattern_change.size:
            self._ongoing.add_pattern_change(first, response.pattern_change)
        return first

    def _respond(
        self,
        response: Response,
        potential: Callable[[Trigger, float], None],
        first: int,
        name: str,
        event: Trigger,
    ) -> None:
        behaviour = self._context.behaviour
        gain = behaviour.engagement if response.power.start < 0 else 1 - behaviour.fatigue
        if event.kind == "slip":
            gain = max(event.size, 0.0) ** _SLIP_EXPONENT
        potential(event, gain)
        self._add_waves(first, response.power, event, gain * self._scale(name) * self._size(response.power))
        self._set_blink_rates(response, event.onset, event.onset + response.power.stop)

    def _begin_state(
        self, response: Response, potential: Callable[[Trigger, float], None], first: int, cue: Trigger
    ) -> None:
        self._end_state(cue)
        course, own_cue, behaviour = response.power, self._cues, self._context.behaviour
        size = self._size(course) * self._scale("imagery")

        def follow(time: float) -> None:
            if own_cue == self._cues:
                lag = min(max(time - cue.time + _STEP / 2 + _LEVEL_TIME, course.start), course.stop)
                levels = (
                    size * behaviour.engagement * (not behaviour.lapsing) * course.at(np.array([lag]))[:, 0]
                )
                for source, level in enumerate(levels, first):
                    self._mixer.set_level(source, time, level)
                self._context.at(time + _STEP, follow)

        follow(cue.time)
        potential(cue, 1.0)
        self._set_blink_rates(response, cue.time, inf)
        if cue.kind == "imagery_cue" and size:
            self._context.record("imagery_erd", cue.time)

    def _end_state(self, cue: Trigger) -> None:
        self._cues, self._blinks_until = self._cues + 1, -inf
        for source in self._levels:
            self._mixer.set_level(source, cue.time, 0.0)

    def _add_waves(self, first: int, course: Course, event: Trigger, gain: float) -> None:
        since = event.time - event.onset
        if len(course.maps) and course.stop > since:
            lags = self._mixer.lags(event.time, course.stop - since) + since
            self._mixer.add_wave(first, event.time, gain * course.at(lags))

    def _scale(self, name: str) -> float:
        return float(self._context.person.task_scale * getattr(self._context.person, name).scale)

    def _size(self, course: Course) -> float:
        variance = max(course.size_jitter, 1e-3) ** 2
        return self._rng.gamma(1 / variance, variance)

    def _set_blink_rates(self, response: Response, onset: float, until: float) -> None:
        if self._context.person.task_scale:
            self._blink_rates, self._blinks_until = response.blink_rates, until
            self._blinks_from = onset + response.power.start

    def _add_blinks(self, blinks: EyeBlinks, highest: float) -> None:
        """Candidates come at the highest rate, and a share of them is kept."""
        context, rng, shape = self._context, self._context.rng("blinks"), blinks.shape
        maps = context.artifact_gain(context.person.blinks) * shape.maps @ self._output.T
        source, variance = (
            self._mixer.add_sources("blinks", maps, is_referenced=True),
            shape.size_jitter**2 + 1e-6,
        )

        def schedule(time: float) -> None:
            context.at(time + rng.gamma(2.0, 0.5 / (blinks.rate * highest)), candidate)

        def candidate(time: float) -> None:
            peak, rates, factor = time - shape.start, self._blink_rates, 1.0
            if len(rates) and self._blinks_from <= peak < self._blinks_until:
                factor = rates[min(int((peak - self._blinks_from) / BLINK_STEP), len(rates) - 1)]
            is_kept, size = rng.random() * highest < factor, rng.gamma(1 / variance, variance)
            if is_kept:
                self._add_waves(source, shape, Trigger(time, "blink", peak), size)
                context.record("blink", time, shape.stop - shape.start)
            schedule(time)

        schedule(0.0)
