"""What all built-in decoders share: running steps, a window every hop, and a probability for each label."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Decision, Task
from gaitloop.decoders.epochs import Examples, examples, window_samples
from gaitloop.decoders.preprocessing.cleaning import DecoderSettings, cleaning_steps
from gaitloop.decoders.preprocessing.pipeline import Chain, Hopper, Tail
from gaitloop.decoders.preprocessing.steps import Step
from gaitloop.decoders.storage.stored import Stored

Patterns = dict[str, dict[str, float]]


class WindowDecoder(Stored):
    """A subclass gives `steps`, `learn` and `probabilities`."""

    _schema: ClassVar[type[DecoderSettings]] = DecoderSettings
    _cleaning: ClassVar[tuple[str, ...]] = ()
    """The cleaning that applies unless the settings name another."""
    _decimals: ClassVar[int] = 12
    _hopper: Hopper | None = None

    task: Task
    settings: Any
    seed: int
    chain: Chain
    length: int
    """Of a window, in samples."""
    maps: Patterns
    choices: dict[str, Any]

    def __init__(self, task: Task, settings: DecoderSettings, seed: int = 0) -> None:
        self.task, self.settings, self.seed = task, settings, seed
        self.maps, self.choices = {}, {}

    def steps(self) -> list[Step]:
        """What follows the cleaning."""
        raise NotImplementedError

    def learn(self, recordings: Sequence[Recording], found: Examples) -> None:
        raise NotImplementedError

    def probabilities(self, windows: Array) -> Array:
        """(windows, labels) for (windows, channels, samples)."""
        raise NotImplementedError

    def fit(self, recordings: Sequence[Recording]) -> Self:
        self.maps, self.choices = {}, {}
        self.chain = Chain(recordings, self.task.hop)
        self.length = window_samples(self.task, self.chain.source.rate)
        found = examples(self.task, recordings)
        _require_signal(recordings, self.chain.source.rows("eeg"))
        cleaning = cleaning_steps(self.settings.cleaning, self._cleaning, self.chain.layout, self.seed)
        self.chain.extend(recordings, cleaning)
        for step in cleaning:
            self.choices |= step.summary()
        self.chain.extend(recordings, self.steps())
        self.learn(recordings, found)
        self.reset()
        return self

    def reset(self) -> None:
        if not hasattr(self, "chain"):
            return
        self.chain.reset()
        self._hopper = Hopper(self.chain.source)
        self._tail = Tail(len(self.chain.layout.channels), self.length)
        self._first = window_samples(self.task, self.chain.source.rate)
        self._alive_from = 0

    def push(self, eeg: Array) -> list[Decision]:
        if self._hopper is None:
            raise GaitloopError("The decoder has not been calibrated. Call fit before push.")
        decisions = []
        for piece in self._hopper.push(eeg):
            decisions += self._decide(*self.chain.push(piece))
        return decisions

    def patterns(self) -> Patterns:
        """Scalp maps of what the decoder uses, by title."""
        return self.maps

    def summary(self) -> dict[str, Any]:
        """What calibration chose."""
        return self.choices

    def gather(
        self,
        recordings: Sequence[Recording],
        found: Examples,
        features: Callable[[Array], Array] = np.asarray,
    ) -> Array:
        return gather(self.chain, self.length, recordings, found, features)

    def _decide(self, hops: Array, dead: np.ndarray) -> list[Decision]:
        end = self._tail.count
        self._tail.push(hops)
        ends, alive = [], []
        for is_dead in dead.tolist():
            end += self.chain.source.hop
            if is_dead:
                self._alive_from = end + self.length
            if end >= self._first:
                ends.append(end)
                if end >= self._alive_from:
                    alive.append(end)
        found = dict(zip(alive, self.probabilities(self._tail.windows(alive)), strict=True)) if alive else {}
        return [self._decision(end, found.get(end)) for end in ends]

    def _decision(self, end: int, probabilities: Array | None) -> Decision:
        if probabilities is not None:
            best = int(probabilities.argmax())
            probability = float(probabilities[best])
            if 0 <= probability <= 1:
                return Decision(end, self.task.labels[best], round(probability, self._decimals))
        # Without a signal the safe answer is to do nothing, or to stop.
        return Decision(end, self.task.idle, 1.0)


def gather(
    chain: Chain,
    length: int,
    recordings: Sequence[Recording],
    found: Examples,
    features: Callable[[Array], Array],
) -> Array:
    """The features of every example, computed from the same running steps as in the loop."""
    return np.concatenate(
        [
            features(windows)
            for index, recording in enumerate(recordings)
            for windows in chain.windows(recording, found.ends[found.recordings == index], length)
        ]
    )


def scalp_map(channels: Sequence[str], values: Array) -> dict[str, float]:
    return dict(zip(map(str, channels), values.tolist(), strict=True))


def _require_signal(recordings: Sequence[Recording], rows: np.ndarray) -> None:
    for recording in recordings:
        for row in rows:
            values = recording.eeg[row][np.isfinite(recording.eeg[row])]
            if len(values) and values.min() < values.max():
                return
    raise GaitloopError(
        "Every EEG channel of the calibration recordings is flat or missing. "
        "Check the amplifier, or the file with gaitloop inspect."
    )
