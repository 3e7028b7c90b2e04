"""Statistical and Hjorth features, chosen by a random forest (Anand et al.)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from gaitloop.core.errors import require
from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Task
from gaitloop.decoders.base import WindowDecoder, scalp_map
from gaitloop.decoders.classifiers.nonlinear import RbfSvm, Trees, gradient_boosting, xgboost
from gaitloop.decoders.epochs import Examples
from gaitloop.decoders.preprocessing.cleaning import DecoderSettings
from gaitloop.decoders.preprocessing.steps import Pick, Step

FEATURES = ("mean", "median", "SD", "skew", "kurtosis", "activity", "mobility", "complexity")
_FEWEST_SAMPLES = 4


class HjorthSettings(DecoderSettings, tag="HjorthSettings"):
    classifier: Literal["svm", "gradient-boosting", "xgboost"] = "svm"
    features: int = Field(50, ge=1)
    """How many the forest keeps."""
    window: float | None = Field(None, gt=0, le=30)
    """Seconds. Without it, the task's."""
    lag: float = Field(0.0, ge=0, le=30)
    """Seconds by which the window ends before the decision."""


class Hjorth(WindowDecoder, tag="Hjorth"):
    _schema = HjorthSettings
    _cleaning = ("highpass:0.5", "interpolate:5", "asr:20", "average-reference", "ica")

    used: int
    """The samples at the start of the window that the lag leaves."""
    kept: np.ndarray
    centre: Array
    spread: Array
    classifier: RbfSvm | Trees

    def __init__(self, task: Task, settings: HjorthSettings, seed: int = 0) -> None:
        super().__init__(task, settings, seed)
        if settings.classifier == "xgboost":
            require("xgboost", "boost", "The classifier xgboost")

    def steps(self) -> list[Step]:
        return [Pick()]

    def learn(self, recordings: Sequence[Recording], found: Examples) -> None:
        from sklearn.ensemble import RandomForestClassifier

        settings, layout, seed = self.settings, self.chain.layout, self.seed % 2**32
        self.used = max(_FEWEST_SAMPLES, round((settings.window or self.task.window) * layout.rate))
        self.length = self.used + round(settings.lag * layout.rate)
        features = self.gather(recordings, found, self._features)
        importances = (
            RandomForestClassifier(random_state=seed).fit(features, found.labels).feature_importances_
        )
        self.kept = np.argsort(-importances, kind="stable")[: settings.features]
        features = features[:, self.kept]
        self.centre, self.spread = features.mean(axis=0), features.std(axis=0)
        self.spread[self.spread == 0] = 1
        features = (features - self.centre) / self.spread
        if settings.classifier == "svm":
            self.classifier = RbfSvm(features, found.labels)
        else:
            boost = xgboost if settings.classifier == "xgboost" else gradient_boosting
            self.classifier = boost(features, found.labels, seed)
        names = [f"{channel} {feature}" for channel in layout.channels for feature in FEATURES]
        self.choices["features"] = [names[place] for place in self.kept]
        self.maps["Importance"] = scalp_map(
            layout.channels, importances.reshape(-1, len(FEATURES)).sum(axis=1)
        )

    def probabilities(self, windows: Array) -> Array:
        return self.classifier((self._features(windows).take(self.kept, axis=1) - self.centre) / self.spread)

    def _features(self, windows: Array) -> Array:
        # One window at a time stays in the processor's cache.
        return np.array([describe(window[:, : self.used]).ravel() for window in windows])


def describe(window: Array) -> Array:
    """(channels, `FEATURES`) of (channels, samples). Kurtosis is the excess, and time is in samples."""
    count = window.shape[1]
    mean, ordered = window.mean(axis=1), np.sort(window, axis=1)
    median = (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2
    centred, slopes = window - mean[:, None], np.diff(window)
    squares = centred * centred
    activity, first, second = (
        np.maximum(variance, 1e-30)
        for variance in (squares.mean(axis=1), slopes.var(axis=1), np.diff(slopes).var(axis=1))
    )
    skew = np.vecdot(squares, centred) / count / activity**1.5
    kurtosis = np.vecdot(squares, squares) / count / activity**2 - 3
    mobility = np.sqrt(first / activity)
    complexity = np.sqrt(second / first) / mobility
    return np.stack([mean, median, np.sqrt(activity), skew, kurtosis, activity, mobility, complexity], axis=1)
