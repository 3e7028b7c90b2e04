"""What really happened in a synthetic recording."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gaitloop.core.recording import Array, Event
from gaitloop.synth.behaviour import Mind
from gaitloop.synth.context import Happening, SynthesisContext


@dataclass(frozen=True, eq=False)
class Truth:
    rate: float
    channels: tuple[str, ...]
    signals: Mapping[str, Array] = field(repr=False)
    """Each component's (channels, samples) in µV. They add up to the EEG before it is clipped."""
    states: tuple[Event, ...] = field(repr=False)
    """The person's intent, as spans without gaps."""
    engagement: Array = field(repr=False)
    """(samples,) what fatigue, distraction and lapses leave of the attention, from 0 to 1."""
    events: tuple[Event, ...] = field(repr=False)
    """Movements, the body's events, the brain's responses where they occurred, blinks and the like."""


class TruthKeeper:
    def __init__(self, context: SynthesisContext, mind: Mind) -> None:
        self._context, self._mind = context, mind
        self._courses: list[Array] = []
        self._signals: dict[str, list[Array]] = defaultdict(list)
        self._changes = [(0.0, mind.intent, 1.0)]
        self._events: list[Event] = []
        context.on("state", self._note_state)
        context.witnesses.append(self._events.append)

    def keep_courses(self, courses: Array) -> None:
        self._courses.append(courses)

    def keep_signals(self, signals: Mapping[str, Array]) -> None:
        for name, signal in signals.items():
            self._signals[name].append(signal)

    def truth(self) -> Truth:
        context, mixer = self._context, self._context.mixer
        samples = mixer.position
        signals = {name: np.hstack(parts)[:, :samples] for name, parts in self._signals.items()}
        courses = np.vstack([np.empty((0, len(mixer.patterns))), *self._courses]).T
        for rows, lanes in mixer.groups:
            signals[lanes.component] = (
                signals.get(lanes.component, 0) + mixer.patterns[rows].T @ courses[rows]
            )

        times, intents, levels = zip(*self._changes, strict=True)
        latest = np.searchsorted([mixer.sample_at(time) for time in times], np.arange(samples), "right") - 1
        states: list[Event] = []
        for start, end, intent in zip(times, (*times[1:], samples / context.rate), intents, strict=True):
            if states and states[-1].label == intent:
                start = states.pop().onset
            if end > start:
                states.append(Event(start, end - start, intent))
        events = tuple(sorted(self._events, key=lambda event: event.onset))
        return Truth(
            context.rate, context.head.channels, signals, tuple(states), np.array(levels)[latest], events
        )

    def _note_state(self, change: Happening) -> None:
        mind = self._mind
        time = max(change.time, self._changes[-1][0])
        self._changes.append((time, mind.intent, mind.engagement * (not mind.lapsing)))
