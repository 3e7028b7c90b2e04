"""The ground truth of a synthetic recording."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gaitloop.core.recording import Array, Event
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.events import Trigger


@dataclass(frozen=True, eq=False)
class Truth:
    """The ground truth of a synthetic recording, from `SyntheticSubject.truth`.

    Attributes
    ----------
    rate : float
        The sampling rate in Hz.
    channels : tuple of str
        The channel names.
    signals : dict of ndarray, each of shape (channels, samples)
        The signal of each component in µV, by name. Their sum is the EEG before clipping.
    states : tuple of Event
        The person's intent, as intervals without gaps. The labels are those of `SyntheticSubject.intent`.
    engagement : ndarray, shape (samples,)
        The person's attention to the task, from 0 to 1. Fatigue, feedback and distraction lower it, and
        it is 0 in a lapse.
    events : tuple of Event
        Movements, the body's events, the brain responses that occurred, and artifacts such as blinks, in
        order of onset.

    Examples
    --------
    >>> import numpy as np
    >>> from gaitloop.synth import SyntheticSubject
    >>> subject = SyntheticSubject("typical", "cap8", 250, seed=0, keep_truth=True)
    >>> eeg = subject.read(until=2.0).eeg
    >>> truth = subject.truth()
    >>> np.allclose(sum(truth.signals.values()), eeg)
    True
    >>> [state.label for state in truth.states]
    ['rest']
    """

    rate: float
    channels: tuple[str, ...]
    signals: Mapping[str, Array] = field(repr=False)
    states: tuple[Event, ...] = field(repr=False)
    engagement: Array = field(repr=False)
    events: tuple[Event, ...] = field(repr=False)


class TruthRecorder:
    """Collects the ground truth while the subject is read."""

    def __init__(self, context: SynthesisContext, channels: tuple[str, ...]) -> None:
        self._context, self._channels = context, channels
        self.courses: list[Array] = []
        self._signals: dict[str, list[Array]] = defaultdict(list)
        self._changes = [(0.0, context.behaviour.intent, 1.0)]
        self._events: list[Event] = []
        context.on("state", self._log_state)
        context.logs.append(self._events)

    def add_signals(self, signals: Mapping[str, Array]) -> None:
        for name, signal in signals.items():
            self._signals[name].append(signal)

    def truth(self) -> Truth:
        context, mixer = self._context, self._context.mixer
        samples = mixer.position
        signals = {name: np.hstack(parts)[:, :samples] for name, parts in self._signals.items()}
        courses = np.vstack([np.empty((0, len(mixer.patterns))), *self.courses]).T
        for name, rows, _ in mixer.groups:
            signals[name] = signals.get(name, 0) + mixer.patterns[rows].T @ courses[rows]

        times, intents, levels = zip(*self._changes, strict=True)
        latest = np.searchsorted([mixer.sample_at(time) for time in times], np.arange(samples), "right") - 1
        states: list[Event] = []
        for start, end, intent in zip(times, (*times[1:], samples / context.rate), intents, strict=True):
            if states and states[-1].label == intent:
                start = states.pop().onset
            if end > start:
                states.append(Event(start, end - start, intent))
        events = tuple(sorted(self._events, key=lambda event: event.onset))
        engagement = np.array(levels)[latest]
        return Truth(context.rate, self._channels, signals, tuple(states), engagement, events)

    def _log_state(self, change: Trigger) -> None:
        model = self._context.behaviour
        time = max(change.time, self._changes[-1][0])
        self._changes.append((time, model.intent, model.engagement * (not model.lapsing)))
