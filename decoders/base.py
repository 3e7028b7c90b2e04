"""The base of all built-in decoders: causal preprocessing, a window at each hop, and a decision for it."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Decision, Task
from gaitloop.decoders.epochs import LabelledEpochs, find_epochs, window_samples
from gaitloop.decoders.preprocessing.cleaning import DecoderSettings, cleaning_steps
from gaitloop.decoders.preprocessing.pipeline import HopBuffer, Preprocessor, WindowBuffer
from gaitloop.decoders.preprocessing.steps import SignalLayout, Step
from gaitloop.decoders.storage.stored import Stored

Patterns = dict[str, dict[str, float]]
"""Scalp maps by title, each with a value for each channel."""


class WindowDecoder(Stored):
    """A decoder of sliding windows. A subclass implements `steps`, `learn` and `probabilities`.

    While a window overlaps a hop with no signal, the decision is the idle label with probability 1, since
    doing nothing, or stopping, is safe.
    """

    _schema: ClassVar[type[DecoderSettings]] = DecoderSettings
    _cleaning: ClassVar[tuple[str, ...]] = ()
    """The default cleaning steps."""
    _decimals: ClassVar[int] = 12
    """Probabilities are rounded to this many."""
    _hops: HopBuffer | None = None

    task: Task
    settings: Any
    seed: int
    preprocessor_: Preprocessor
    n_times_: int
    """Samples in a window."""
    patterns_: Patterns
    summary_: dict[str, Any]

    def __init__(self, task: Task, settings: DecoderSettings, seed: int = 0) -> None:
        self.task, self.settings, self.seed = task, settings, seed
        self.patterns_, self.summary_ = {}, {}

    @property
    def layout(self) -> SignalLayout:
        """The output of the steps that have been fitted so far."""
        return self.preprocessor_.layout

    def steps(self) -> list[Step]:
        """The preprocessing that follows the cleaning."""
        raise NotImplementedError

    def learn(self, epochs: LabelledEpochs) -> None:
        """Fit the features and the classifier."""
        raise NotImplementedError

    def probabilities(self, windows: Array) -> Array:
        """Shape (n_windows, n_labels), for windows of shape (n_windows, n_channels, n_times) in µV."""
        raise NotImplementedError

    def fit(self, recordings: Sequence[Recording]) -> Self:
        self.patterns_, self.summary_ = {}, {}
        self.preprocessor_ = Preprocessor(recordings, self.task.hop)
        self.n_times_ = window_samples(self.task, self.layout.rate)
        epochs = find_epochs(self.task, recordings)
        _require_signal(recordings, self.preprocessor_.input_layout.of_type("eeg"))
        for step in cleaning_steps(self.settings.cleaning, self._cleaning, self.layout, self.seed):
            self.preprocessor_.extend(recordings, [step])
            self.summary_ |= step.summary()
        self.preprocessor_.extend(recordings, self.steps())
        self.learn(epochs)
        self.reset()
        return self

    def reset(self) -> None:
        if not hasattr(self, "preprocessor_"):
            return
        self.preprocessor_.reset()
        self._hops = HopBuffer(self.preprocessor_.input_layout)
        self._windows = WindowBuffer(len(self.layout.channels), self.n_times_)
        self._first_end = window_samples(self.task, self.preprocessor_.input_layout.rate)
        self._valid_from = 0

    def push(self, eeg: Array) -> list[Decision]:
        if self._hops is None:
            raise GaitloopError("The decoder has not been calibrated. Call fit before push.")
        decisions = []
        for chunk in self._hops.push(eeg):
            decisions += self._decide(*self.preprocessor_.push(chunk))
        return decisions

    def patterns(self) -> Patterns:
        """Scalp maps of what the decoder uses, by title."""
        return self.patterns_

    def summary(self) -> dict[str, Any]:
        """What calibration chose. The keys appear in run.json and results.csv."""
        return self.summary_

    def extract(self, epochs: LabelledEpochs, features: Callable[[Array], Array] = np.asarray) -> Array:
        """The features of each epoch, or by default its preprocessed window."""
        return self.preprocessor_.extract(epochs, self.n_times_, features)

    def _decide(self, hops: Array, no_signal: np.ndarray) -> list[Decision]:
        end = self._windows.count
        self._windows.push(hops)
        ends, valid = [], []
        for is_gap in no_signal.tolist():
            end += self.layout.hop
            if is_gap:
                self._valid_from = end + self.n_times_
            if end >= self._first_end:
                ends.append(end)
                if end >= self._valid_from:
                    valid.append(end)
        by_end = dict(zip(valid, self.probabilities(self._windows.at(valid)), strict=True)) if valid else {}
        return [self._decision(end, by_end.get(end)) for end in ends]

    def _decision(self, end: int, probabilities: Array | None) -> Decision:
        if probabilities is not None:
            best = int(probabilities.argmax())
            probability = float(probabilities[best])
            if 0 <= probability <= 1:
                return Decision(end, self.task.labels[best], round(probability, self._decimals))
        return Decision(end, self.task.idle, 1.0)


def scalp_map(channels: Sequence[str], values: Array) -> dict[str, float]:
    return dict(zip(map(str, channels), values.tolist(), strict=True))


def _require_signal(recordings: Sequence[Recording], picks: np.ndarray) -> None:
    channels = (each.eeg[pick][np.isfinite(each.eeg[pick])] for each in recordings for pick in picks)
    if not any(len(values) and values.min() < values.max() for values in channels):
        raise GaitloopError(
            "Every EEG channel of the calibration recordings is flat or missing. "
            "Check the amplifier, or the file with `gaitloop.inspect`."
        )
