"""Statistical and Hjorth features, chosen by a random forest (Anand et al.)."""

from typing import Literal

import numpy as np
from pydantic import Field

from gaitloop.core.errors import require
from gaitloop.core.recording import Array
from gaitloop.core.task import Task
from gaitloop.decoders.base import WindowDecoder, scalp_map
from gaitloop.decoders.classifiers.nonlinear import BoostedTrees, RbfSvm, gradient_boosting, xgboost
from gaitloop.decoders.epochs import LabelledEpochs
from gaitloop.decoders.preprocessing.cleaning import DecoderSettings
from gaitloop.decoders.preprocessing.steps import Pick, Step

FEATURES = ("mean", "median", "SD", "skew", "kurtosis", "activity", "mobility", "complexity")
CLEANING = ("highpass:0.5", "interpolate:5", "asr:20", "average-reference", "ica")
_MIN_SAMPLES = 4


class HjorthSettings(DecoderSettings, tag="HjorthSettings"):
    classifier: Literal["svm", "gradient-boosting", "xgboost"] = "svm"
    features: int = Field(50, ge=1)
    """How many the forest keeps."""
    window: float | None = Field(None, gt=0, le=30)
    """Seconds. Without it, the task's."""
    lag: float = Field(0.0, ge=0, le=30)
    """Seconds by which the window ends before the decision."""


class HjorthDecoder(WindowDecoder, tag="hjorth"):
    """Time-domain features of each channel, selected by a random forest, for turns of 90 degrees.

    Notes
    -----
    The steps and the defaults are those of [1]_.

    1. A 0.5 Hz high-pass, interpolation of flat channels, ASR at 20, the average reference, and ICA without
       the eye and muscle components. Here all of them are causal.
    2. Eight `window_statistics` of each channel, in a window that ends `lag` seconds before the decision.
    3. A random forest of 100 trees ranks the features by their decrease in impurity, and the best 50 are
       kept.
    4. They are standardised, and classified by an RBF SVM, gradient boosting or XGBoost.

    References
    ----------
    .. [1] P. Anand, A. Jain, S. P. Muthukrishnan, S. Bhasin, S. Roy, M. Kalathe and L. Kumar. EEG-based
       90-degree turn intention detection for brain-computer interface.
    """

    _schema = HjorthSettings
    _cleaning = CLEANING

    n_used_: int
    """The samples at the start of the window that are used. The rest are the lag."""
    selected_: np.ndarray
    mean_: Array
    std_: Array
    classifier_: RbfSvm | BoostedTrees

    def __init__(self, task: Task, settings: HjorthSettings, seed: int = 0) -> None:
        super().__init__(task, settings, seed)
        if settings.classifier == "xgboost":
            require("xgboost", "boost", "The classifier xgboost")

    def steps(self) -> list[Step]:
        return [Pick()]

    def learn(self, epochs: LabelledEpochs) -> None:
        settings, rate, seed = self.settings, self.layout.rate, self.seed % 2**32
        self.n_used_ = max(_MIN_SAMPLES, round((settings.window or self.task.window) * rate))
        self.n_times_ = self.n_used_ + round(settings.lag * rate)
        features = self.extract(epochs, self._features)

        self.selected_ = self._select(features, epochs.labels, seed)
        features = features[:, self.selected_]

        self.mean_, self.std_ = features.mean(axis=0), features.std(axis=0)
        self.std_[self.std_ == 0] = 1
        features = (features - self.mean_) / self.std_

        if settings.classifier == "svm":
            self.classifier_ = RbfSvm(features, epochs.labels)
        else:
            boost = xgboost if settings.classifier == "xgboost" else gradient_boosting
            self.classifier_ = boost(features, epochs.labels, seed)

    def probabilities(self, windows: Array) -> Array:
        features = self._features(windows).take(self.selected_, axis=1)
        return self.classifier_((features - self.mean_) / self.std_)

    def _select(self, features: Array, labels: np.ndarray, seed: int) -> np.ndarray:
        """The indices of the most important features. It also records them for the report."""
        from sklearn.ensemble import RandomForestClassifier

        importances = RandomForestClassifier(random_state=seed).fit(features, labels).feature_importances_
        selected = np.argsort(-importances, kind="stable")[: self.settings.features]
        names = [f"{channel} {feature}" for channel in self.layout.channels for feature in FEATURES]
        self.summary_["features"] = [names[index] for index in selected]
        by_channel = importances.reshape(-1, len(FEATURES)).sum(axis=1)
        self.patterns_["Importance"] = scalp_map(self.layout.channels, by_channel)
        return selected

    def _features(self, windows: Array) -> Array:
        # One window at a time stays in the processor's cache.
        return np.array([window_statistics(window[:, : self.n_used_]).ravel() for window in windows])


def window_statistics(window: Array) -> Array:
    r"""The `FEATURES`, shape (n_channels, 8), of a window of shape (n_channels, n_times) in µV.

    Notes
    -----
    With the central moments :math:`m_k`, the skew is :math:`m_3 / m_2^{3/2}` and the kurtosis is
    :math:`m_4 / m_2^2 - 3`. With :math:`x'` the difference between samples, Hjorth's parameters [1]_ are

    .. math::

        \text{activity} = \operatorname{var} x, \quad
        \text{mobility}(x) = \sqrt{\frac{\operatorname{var} x'}{\operatorname{var} x}}, \quad
        \text{complexity} = \frac{\text{mobility}(x')}{\text{mobility}(x)}

    References
    ----------
    .. [1] B. Hjorth. EEG analysis based on time domain properties. Electroencephalography and Clinical
       Neurophysiology 29(3), 306-310, 1970.
    """
    count = window.shape[1]
    mean, ordered = window.mean(axis=1), np.sort(window, axis=1)
    median = (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2
    centred, differences = window - mean[:, None], np.diff(window)
    squares = centred * centred
    activity, first, second = (
        np.maximum(variance, 1e-30)
        for variance in (squares.mean(axis=1), differences.var(axis=1), np.diff(differences).var(axis=1))
    )
    skew = np.vecdot(squares, centred) / count / activity**1.5
    kurtosis = np.vecdot(squares, squares) / count / activity**2 - 3
    mobility = np.sqrt(first / activity)
    complexity = np.sqrt(second / first) / mobility
    return np.stack([mean, median, np.sqrt(activity), skew, kurtosis, activity, mobility, complexity], axis=1)
