"""Users' classifiers and decoders, with gaitloop's filters, windows and cleaning before them."""

import copy
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import Decoder
from gaitloop.core.notices import warn
from gaitloop.core.processes.torch_objects import deep_copy
from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Decision, Task
from gaitloop.decoders.base import WindowDecoder
from gaitloop.decoders.classifiers.linear import softmax
from gaitloop.decoders.epochs import LabelledEpochs
from gaitloop.decoders.estimators import networks
from gaitloop.decoders.estimators.seeding import seeded
from gaitloop.decoders.estimators.settings import PER_MICROVOLT, ClassifierSettings, classes_of, label_columns
from gaitloop.decoders.estimators.state import estimator_state, outline, restore_estimator
from gaitloop.decoders.preprocessing.cleaning import DecoderSettings, cleaning_steps
from gaitloop.decoders.preprocessing.pipeline import HopBuffer, Preprocessor
from gaitloop.decoders.preprocessing.steps import BandPass, Pick, Step, join_hops
from gaitloop.decoders.user_decoders import user_code_errors

_MOST_PROBE_WINDOWS = 64
_FITTED = {
    name.strip("_"): name
    for name in ("preprocessor_", "n_times_", "summary_", "_can_batch", "_columns", "_gives_scores")
}
"""A wrapped classifier's attributes, by their keys in a model file."""


class WrappedClassifier(WindowDecoder):
    """A scikit-learn classifier of windows, shape (n_windows, n_eeg_channels, n_times), by default in µV.

    The signal is band-passed to the task's band, by a Butterworth filter of order 4, or of order 2 if the
    band begins below 4 Hz. Some pipelines adapt to the batch that they predict, so that a window could see
    later ones. `learn` tests for that, and such a pipeline then gets one window at a time. So does a
    network, whose rounding depends on the size of the batch.
    """

    _decimals = 6
    as_released = False
    """Whether it is fitted again for an earlier model file, with no seeds, casts or checks of gaitloop's."""

    def __init__(self, estimator: Any, task: Task, settings: ClassifierSettings, seed: int = 0) -> None:
        super().__init__(task, settings, seed)
        self.estimator, self._outline = estimator, outline(estimator)
        self._is_frozen = settings.frozen or "FrozenEstimator" in self._outline
        self._has_network = bool(networks.networks_in(estimator))
        self._columns: list[int] | None = None
        self._gives_scores = False
        if settings.classes and not self._is_frozen:
            raise GaitloopError(
                "`decoder.classes` is for a classifier that is not fitted again. "
                "Leave it out, or add `settings={'decoder.frozen': True}`."
            )
        if hasattr(estimator, "get_params") and not settings.frozen:
            parameters = estimator.get_params().items()
            unseeded = [key for key, value in parameters if key.endswith("random_state") and value is None]
            estimator.set_params(**dict.fromkeys(unseeded, seed % 2**32))

    def steps(self) -> list[Step]:
        order = 4 if self.task.band[0] >= 4 else 2
        return [Pick(self.settings.channels), BandPass(self.task.band, order=order)]

    def learn(self, epochs: LabelledEpochs) -> None:
        windows = self.extract(epochs)
        with user_code_errors(f"The classifier, given windows of shape {windows.shape},"), _quiet_mne():
            with self._seeded():
                self._train(windows, epochs.labels)
            probe = windows[:: max(1, len(windows) // 6)]
            if not self.as_released:
                self._read_outputs(windows)
            together, singly = self._predict(probe), self._one_by_one(probe)
            self._can_batch = np.allclose(together, singly, rtol=1e-9, atol=1e-11) and not self._has_network

    def probabilities(self, windows: Array) -> Array:
        with user_code_errors("The classifier"):
            return self._predict(windows) if self._can_batch else self._one_by_one(windows)

    def fitted_state(self) -> dict[str, Any]:
        """All that calibration has set, as values that a model file can hold."""
        own = {key: getattr(self, name) for key, name in _FITTED.items()}
        return own | {"outline": self._outline, "estimator": estimator_state(self.estimator)}

    def restore(self, state: dict[str, Any]) -> None:
        if state["outline"] != self._outline:
            raise GaitloopError(
                f"The model holds the state of {', '.join(state['outline'][:8])}, "
                f"and this has {', '.join(self._outline[:8])}."
            )
        vars(self).update({name: state[key] for key, name in _FITTED.items()})
        with self._seeded():
            self._cast_inputs()
            restore_estimator(self.estimator, state["estimator"])

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """An estimator that cannot be copied is shared, since the state of the stream is not in it."""
        copied = memo[id(self)] = object.__new__(type(self))
        memo[id(self.estimator)] = self.estimator
        with suppress(Exception):
            memo[id(self.estimator)] = deep_copy(self.estimator)
        vars(copied).update(copy.deepcopy(vars(self), memo))
        return copied

    def _train(self, windows: Array, labels: np.ndarray) -> None:
        if self.as_released:
            self.estimator.fit(windows, labels)
            return
        self._cast_inputs()
        if not self.settings.frozen:
            networks.tell_rate(self.estimator, self.layout.rate)
            with networks.interruptible() if self._has_network else nullcontext():
                self.estimator.fit(windows * PER_MICROVOLT[self.settings.unit], labels)
            for network in networks.networks_in(self.estimator):
                networks.check_training(network)

    def _cast_inputs(self) -> None:
        for network in networks.networks_in(self.estimator):
            networks.cast_inputs(network)

    def _read_outputs(self, windows: Array) -> None:
        """Find which output is which label, and whether a network gives logits in place of probabilities."""
        self._columns, self._gives_scores = None, False
        if not (self._has_network or self._is_frozen):
            return
        labels, columns = self.task.labels, list(range(len(self.task.labels)))
        if self._is_frozen:
            columns = label_columns(classes_of(self.estimator, len(labels)), labels, self.settings.classes)
        outputs = self._predict(windows[:: 1 + len(windows) // _MOST_PROBE_WINDOWS])
        if outputs.shape[1:] != (len(labels),):
            raise GaitloopError(
                f"The classifier gives an output of shape {outputs.shape[1:]} for a window, and the task has "
                f"{len(labels)} labels, {list(labels)}. Give it one output for each label."
            )
        if not np.isfinite(outputs).all():
            raise GaitloopError(
                f"The classifier's output is not a number for windows in {self.settings.unit}. "
                "Check `decoder.unit`, and how it was trained."
            )
        is_probability = outputs.min() >= 0 and np.allclose(outputs.sum(axis=1), 1, atol=1e-3)
        self._columns, self._gives_scores = columns, self._has_network and not is_probability
        if self._is_frozen and len(set(best := outputs[:, columns].argmax(axis=1))) == 1:
            warn(
                f"The frozen classifier decided {labels[best[0]]} for all {len(best)} calibration windows "
                f"that were tried, in {self.settings.unit}. Check that `decoder.unit`, `decoder.channels`, "
                "`task.band` and the rate are those that it was trained with."
            )

    def _seeded(self) -> AbstractContextManager[None]:
        return nullcontext() if self.as_released else seeded(self.seed)

    def _one_by_one(self, windows: Array) -> Array:
        return np.concatenate([self._predict(window[None]) for window in windows])

    def _predict(self, windows: Array) -> Array:
        # PyTorch's data loader draws a number each time, also where nothing is random.
        with self._seeded() if self._has_network else nullcontext():
            outputs = self._outputs(windows * PER_MICROVOLT[self.settings.unit])
        outputs = outputs if self._columns is None else outputs[:, self._columns]
        return softmax(outputs) if self._gives_scores else outputs

    def _outputs(self, windows: Array) -> Array:
        if hasattr(self.estimator, "predict_proba"):
            return np.asarray(self.estimator.predict_proba(windows), dtype=float)
        if hasattr(self.estimator, "decision_function"):
            scores = np.asarray(self.estimator.decision_function(windows), dtype=float)
            return softmax(np.c_[0 * scores, scores] if scores.ndim == 1 else scores)
        predicted, n_labels = np.asarray(self.estimator.predict(windows)), len(self.task.labels)
        if self._is_frozen:
            return (predicted[:, None] == np.array(classes_of(self.estimator, n_labels))).astype(float)
        return np.eye(n_labels)[predicted.astype(int)]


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

    def restore_cleaner(self, cleaner: Preprocessor) -> None:
        self._cleaner, self._picks = cleaner, cleaner.input_layout.of_type("eeg", "eog")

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
