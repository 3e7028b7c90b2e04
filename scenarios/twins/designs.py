"""Plain decoder designs for a state task, by which real and synthetic people are compared.

A researcher asks a simulator which cap, band or decoder to choose. So a simulator is judged by whether
these designs score on it as they do on people. None of them is used when a twin is fitted.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from scipy.signal import butter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression

from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Task
from gaitloop.decoders.covariances import TangentSpace, covariances, generalized_eigh

PassBand = tuple[float, float]

_SETTLE = 0.5  # s
_HOP = 0.5  # s
_CSP_PAIRS = 3
_MEAN_TOLERANCE, _MEAN_WINDOWS = 0.3, 60
"""Of the Riemannian mean. A more exact one takes several times as long, and gives the same scores."""
_FOUR_BANDS = ((4.0, 8.0), (8.0, 13.0), (13.0, 20.0), (20.0, 30.0))


@dataclass(frozen=True)
class Design:
    name: str
    features: Literal["tangent", "csp", "variance", "laplacian"] = "tangent"
    """Tangent vectors of OAS covariances go to logistic regression, and log variances to shrinkage LDA."""
    bands: tuple[PassBand, ...] = ((8.0, 30.0),)
    """Hz."""
    channels: tuple[str, ...] = ()
    """By default all. For a Laplacian, its centre and then its neighbours."""
    window: float = 1.0
    """Seconds."""

    def suits(self, recording: Recording) -> bool:
        return set(self.channels) <= set(recording.channels) and self.bands[-1][1] < recording.rate / 2


DESIGNS = (
    Design("Tangent space, 8-30 Hz"),
    Design("The same over four bands", bands=_FOUR_BANDS),
    Design("CSP and LDA", "csp"),
    Design("Filter-bank CSP", "csp", _FOUR_BANDS),
    Design("Log variance of each channel", "variance"),
    Design("Cz Laplacian", "laplacian", ((8.0, 13.0), (13.0, 30.0)), ("Cz", "FCz", "C1", "C2", "CPz")),
    Design("1-4 Hz", bands=((1.0, 4.0),)),
    Design("4-8 Hz", bands=((4.0, 8.0),)),
    Design("8-13 Hz", bands=((8.0, 13.0),)),
    Design("13-30 Hz", bands=((13.0, 30.0),)),
    Design("30-45 Hz", bands=((30.0, 45.0),)),
    Design("C3, Cz and C4", channels=("C3", "Cz", "C4")),
    Design("Nine central electrodes", channels=("FC1", "FCz", "FC2", "C1", "Cz", "C2", "CP1", "CPz", "CP2")),
    Design("Seven posterior electrodes", channels=("P3", "Pz", "P4", "PO7", "PO3", "PO4", "PO8")),
    Design("2 s windows", window=2.0),
)


class RunWindows:
    """The labelled windows of a run, with their covariances in any band, which are computed once."""

    def __init__(self, recording: Recording, task: Task) -> None:
        self._recording, self._labels = recording, task.labels
        self._covariances = cache(self._compute)

    def of(self, design: Design) -> tuple[list[Array], np.ndarray]:
        """For each band, covariances of shape (windows, channels, channels); and which windows are active."""
        names = list(self._recording.channels)
        rows = [names.index(name) for name in design.channels or names]
        stacks = [self._covariances(band, design.window)[:, rows][:, :, rows] for band in design.bands]
        if design.features == "tangent":
            stacks = [_shrunk(stack, round(design.window * self._recording.rate)) for stack in stacks]
        return stacks, np.array([label != self._labels[0] for _, label in self._starts(design.window)])

    def firsts(self, design: Design) -> np.ndarray:
        """The index of each period's first window."""
        gaps = np.diff([start for start, _ in self._starts(design.window)], prepend=-np.inf)
        return np.flatnonzero(gaps > 1.5 * _HOP * self._recording.rate)

    def _starts(self, window: float) -> list[tuple[int, str]]:
        recording = self._recording
        return [
            (round(start * recording.rate), event.label)
            for event in recording.events
            if event.label in self._labels
            for start in np.arange(event.onset + _SETTLE, event.end - window + 1e-6, _HOP)
            if round(start * recording.rate) + round(window * recording.rate) <= recording.samples
        ]

    def _compute(self, band: PassBand, window: float) -> Array:
        eeg, rate = self._recording.eeg, self._recording.rate
        eeg = sosfilt(butter(4, band, "bandpass", fs=rate, output="sos"), eeg - eeg[:, :1])
        length = round(window * rate)
        stack = [covariances(eeg[:, start : start + length]) for start, _ in self._starts(window)]
        return np.reshape(stack, (-1, len(eeg), len(eeg)))


def score_designs(runs: Sequence[Recording], task: Task, designs: Sequence[Design] = DESIGNS) -> Array:
    """Each design's balanced accuracy: the mean over runs, each of which is left out in turn."""
    windows = [RunWindows(run, task) for run in runs]
    folds = [([*windows[:index], *windows[index + 1 :]], test) for index, test in enumerate(windows)]
    return np.array([np.mean([score(design, *fold) for fold in folds]) for design in designs])


def score(design: Design, training: Sequence[RunWindows], test: RunWindows) -> float:
    """The balanced accuracy on `test` of a design that is fitted on `training`."""
    answers, truth = predict(design, training, test)
    return float(np.mean([(answers[truth == label] == label).mean() for label in np.unique(truth)]))


def predict(
    design: Design, training: Sequence[RunWindows], test: RunWindows
) -> tuple[np.ndarray, np.ndarray]:
    """Which windows of `test` the design takes for active, and which are."""
    parts = [run.of(design) for run in training]
    is_active = np.concatenate([labels for _, labels in parts])
    stacks = [np.concatenate(band) for band in zip(*(stacks for stacks, _ in parts), strict=True)]
    extractors = [_extractor(design, stack, is_active) for stack in stacks]

    def features(bands: Sequence[Array]) -> Array:
        return np.hstack([extract(stack) for extract, stack in zip(extractors, bands, strict=True)])

    if design.features == "tangent":
        classifier = LogisticRegression(class_weight="balanced", max_iter=500)
    else:
        classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=[0.5, 0.5])
    test_stacks, truth = test.of(design)
    return classifier.fit(features(stacks), is_active).predict(features(test_stacks)), truth


def _shrunk(stack: Array, samples: int) -> Array:
    """As `sklearn.covariance.oas`, from the covariances, so that one stack serves all sets of channels."""
    size = stack.shape[-1]
    mean, square = np.trace(stack, axis1=1, axis2=2) / size, (stack**2).mean(axis=(1, 2))
    spread = np.maximum((samples + 1) * (square - mean**2 / size), 1e-300)
    share = ((square + mean**2) / np.maximum(spread, square + mean**2))[:, None, None]
    return (1 - share) * stack + share * mean[:, None, None] * np.eye(size)


def _extractor(design: Design, stack: Array, is_active: np.ndarray) -> Callable[[Array], Array]:
    if design.features == "tangent":
        return TangentSpace(stack[:: max(1, len(stack) // _MEAN_WINDOWS)], _MEAN_TOLERANCE)
    filters = np.eye(stack.shape[-1])
    if design.features == "laplacian":
        filters = filters[:1] - filters[1:].mean(axis=0)
    elif design.features == "csp":
        active, idle = stack[is_active].mean(axis=0), stack[~is_active].mean(axis=0)
        filters = generalized_eigh(active, active + idle)[1]
        if len(filters) > 2 * _CSP_PAIRS:
            filters = np.vstack([filters[:_CSP_PAIRS], filters[-_CSP_PAIRS:]])
    return lambda matrices: np.log(np.maximum(((filters @ matrices) * filters).sum(axis=-1), 1e-12))
