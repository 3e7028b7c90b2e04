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
from gaitloop.decoders.epochs import LabelledEpochs
from gaitloop.decoders.preprocessing.cleaning import DecoderSettings, cleaning_steps
from gaitloop.decoders.preprocessing.pipeline import HopBuffer, Preprocessor
from gaitloop.decoders.preprocessing.steps import BandPass, Pick, Step, join_hops
from gaitloop.decoders.user_decoders import user_code_errors


class WrappedClassifier(WindowDecoder):
    """A scikit-learn classifier of windows, shape (n_windows, n_eeg_channels, n_times), in µV.

    The signal is band-passed to the task's band, by a Butterworth filter of order 4, or of order 2 if the
    band begins below 4 Hz. Some pipelines adapt to the batch that they predict, so that a window could see
    later ones. `learn` tests for that, and such a pipeline then gets one window at a time.
    """

    _decimals = 6

    def __init__(self, estimator: Any, task: Task, settings: DecoderSettings, seed: int = 0) -> None:
        super().__init__(task, settings, seed)
        self.estimator = estimator
        if hasattr(estimator, "get_params"):
            parameters = estimator.get_params().items()
            unseeded = [key for key, value in parameters if key.endswith("random_state") and value is None]
            estimator.set_params(**dict.fromkeys(unseeded, seed % 2**32))

    def steps(self) -> list[Step]:
        return [Pick(), BandPass(self.task.band, order=4 if self.task.band[0] >= 4 else 2)]

    def learn(self, epochs: LabelledEpochs) -> None:
        windows = self.extract(epochs)
        with user_code_errors(f"The classifier, given windows of shape {windows.shape},"), _quiet_mne():
            self.estimator.fit(windows, epochs.labels)
            probe = windows[:: max(1, len(windows) // 6)]
            together, singly = self._predict(probe), self._one_by_one(probe)
            self._can_batch = np.allclose(together, singly, rtol=1e-9, atol=1e-11)

    def probabilities(self, windows: Array) -> Array:
        with user_code_errors("The classifier"):
            return self._predict(windows) if self._can_batch else self._one_by_one(windows)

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


class CleanedDecoder:
    """A streaming decoder behind cleaning steps.

    It gets all its channels, in whole hops. A sample is only cleaned once its hop is complete, so each
    decision is dated to the end of its hop.
    """

    def __init__(self, decoder: Decoder, task: Task, settings: DecoderSettings, seed: int = 0) -> None:
        self._decoder, self._task, self._settings, self._seed = decoder, task, settings, seed

    def __getattr__(self, name: str) -> Any:
        if name in ("patterns", "summary", "command_rule"):
            return getattr(self._decoder, name)
        raise AttributeError(name)

    def fit(self, recordings: Sequence[Recording]) -> Self:
        self._cleaner = cleaner = Preprocessor(recordings, self._task.hop)
        self._picks = cleaner.input_layout.of_type("eeg", "eog")
        cleaner.extend(recordings, cleaning_steps(self._settings.cleaning, (), cleaner.layout, self._seed))
        nonempty = [recording for recording in recordings if recording.samples]
        pairs = zip(nonempty, cleaner.transform(nonempty), strict=True)
        self._decoder.fit([replace(raw, eeg=self._merged(raw.eeg, cleaned.eeg)) for raw, cleaned in pairs])
        self.reset()
        return self

    def reset(self) -> None:
        self._cleaner.reset()
        self._hops = HopBuffer(self._cleaner.input_layout)
        self._decoder.reset()

    def push(self, eeg: Array) -> list[Decision]:
        hop = self._cleaner.input_layout.hop
        decisions = []
        for chunk in self._hops.push(eeg):
            decisions += self._decoder.push(self._merged(chunk, join_hops(self._cleaner.push(chunk)[0])))
        return [replace(decision, sample=-(-decision.sample // hop) * hop) for decision in decisions]

    def _merged(self, eeg: Array, cleaned: Array) -> Array:
        merged = np.array(eeg, dtype=np.float64)
        merged[self._picks] = cleaned
        return merged


def _quiet_mne() -> AbstractContextManager[Any]:
    """MNE's estimators print their progress."""
    return sys.modules["mne"].use_log_level("warning") if "mne" in sys.modules else nullcontext()
