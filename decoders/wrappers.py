"""Users' classifiers and decoders, with gaitloop's filters, windows and cleaning before them."""

import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, Self

import numpy as np

from gaitloop.core.interfaces import Decoder
from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Decision, Task
from gaitloop.decoders.base import WindowDecoder
from gaitloop.decoders.classifiers.linear import softmax
from gaitloop.decoders.epochs import Examples
from gaitloop.decoders.preprocessing.cleaning import DecoderSettings, cleaning_steps
from gaitloop.decoders.preprocessing.pipeline import Chain, Hopper
from gaitloop.decoders.preprocessing.steps import BandPass, Pick, Step, joined
from gaitloop.decoders.user_decoders import user_code_errors


class WrappedClassifier(WindowDecoder):
    """A scikit-learn classifier over (windows, EEG channels, samples), in µV and in the task's band."""

    _decimals = 6

    def __init__(self, estimator: Any, task: Task, settings: DecoderSettings, seed: int = 0) -> None:
        super().__init__(task, settings, seed)
        self.estimator = estimator
        if hasattr(estimator, "get_params"):
            unseeded = [
                k for k, v in estimator.get_params().items() if k.endswith("random_state") and v is None
            ]
            estimator.set_params(**dict.fromkeys(unseeded, seed % 2**32))

    def steps(self) -> list[Step]:
        return [Pick(), BandPass(self.task.band, order=4 if self.task.band[0] >= 4 else 2)]

    def learn(self, recordings: Sequence[Recording], found: Examples) -> None:
        windows = self.gather(recordings, found)
        with user_code_errors(f"The classifier, given windows of shape {windows.shape},"), _quiet_mne():
            self.estimator.fit(windows, found.labels)
            # Some pipelines adapt to the batch that they predict, which would let a window see later ones.
            probe = windows[:: max(1, len(windows) // 6)]
            self._batches = np.allclose(self._predict(probe), self._one_by_one(probe), rtol=1e-9, atol=1e-11)

    def probabilities(self, windows: Array) -> Array:
        with user_code_errors("The classifier"):
            return self._predict(windows) if self._batches else self._one_by_one(windows)

    def _one_by_one(self, windows: Array) -> Array:
        return np.concatenate([self._predict(window[None]) for window in windows])

    def _predict(self, windows: Array) -> Array:
        windows = windows.copy()
        if hasattr(self.estimator, "predict_proba"):
            return np.asarray(self.estimator.predict_proba(windows), dtype=float)
        if hasattr(self.estimator, "decision_function"):
            scores = np.asarray(self.estimator.decision_function(windows), dtype=float)
            return softmax(np.c_[0 * scores, scores] if scores.ndim == 1 else scores)
        return np.eye(len(self.task.labels))[np.asarray(self.estimator.predict(windows), dtype=int)]


class Cleaned:
    """A streaming decoder behind cleaning steps. It gets all its channels, a hop at a time."""

    def __init__(self, decoder: Decoder, task: Task, settings: DecoderSettings, seed: int = 0) -> None:
        self._decoder, self._task, self._settings, self._seed = decoder, task, settings, seed

    def __getattr__(self, name: str) -> Any:
        if name in ("patterns", "summary", "command_rule"):
            return getattr(self._decoder, name)
        raise AttributeError(name)

    def fit(self, recordings: Sequence[Recording]) -> Self:
        self._chain = chain = Chain(recordings, self._task.hop)
        self._rows = chain.source.rows("eeg", "eog")
        chain.extend(recordings, cleaning_steps(self._settings.cleaning, (), chain.layout, self._seed))
        filled = [recording for recording in recordings if recording.samples]
        self._decoder.fit(
            [
                replace(recording, eeg=self._merged(recording.eeg, cleaned.eeg))
                for recording, cleaned in zip(filled, chain.signals(filled), strict=True)
            ]
        )
        self.reset()
        return self

    def reset(self) -> None:
        self._chain.reset()
        self._hopper = Hopper(self._chain.source)
        self._decoder.reset()

    def push(self, eeg: Array) -> list[Decision]:
        hop = self._chain.source.hop
        decisions = []
        for piece in self._hopper.push(eeg):
            decisions += self._decoder.push(self._merged(piece, joined(self._chain.push(piece)[0])))
        # A sample is only cleaned once its hop is complete.
        return [replace(decision, sample=-(-decision.sample // hop) * hop) for decision in decisions]

    def _merged(self, eeg: Array, cleaned: Array) -> Array:
        merged = np.array(eeg, dtype=np.float64)
        merged[self._rows] = cleaned
        return merged


def _quiet_mne() -> AbstractContextManager[Any]:
    """MNE's estimators print their progress."""
    return sys.modules["mne"].use_log_level("warning") if "mne" in sys.modules else nullcontext()
