"""Linear classifiers: fitted by scikit-learn, kept as arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.storage.stored import Stored


@dataclass
class Linear(Stored, tag="Linear"):
    """A score for each label, from weights (labels, features)."""

    weights: Array
    bias: Array

    @classmethod
    def of(cls, fitted: Any) -> "Linear":
        """From a fitted linear classifier of scikit-learn, which for two labels keeps only the difference."""
        weights, bias = np.array(fitted.coef_), np.array(fitted.intercept_)
        if len(weights) == 1:
            weights, bias = np.r_[0 * weights, weights], np.r_[0.0, bias]
        return cls(weights, bias)

    def scores(self, features: Array) -> Array:
        # One product a window, since a matrix product's rounding would depend on the number of windows.
        return (self.weights @ np.ascontiguousarray(features)[:, :, None])[:, :, 0] + self.bias

    def __call__(self, features: Array) -> Array:
        return softmax(self.scores(features))


def softmax(scores: Array) -> Array:
    raised = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return raised / raised.sum(axis=-1, keepdims=True)


def lda(features: Array, labels: np.ndarray, shrink: bool = False, balanced: bool = True) -> Linear:
    """Linear discriminant analysis, with Ledoit-Wolf shrinkage if asked, and equal priors unless not."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    count = labels.max() + 1
    options = {"solver": "lsqr", "shrinkage": "auto"} if shrink else {}
    priors = np.full(count, 1 / count) if balanced else None
    return Linear.of(LinearDiscriminantAnalysis(priors=priors, **options).fit(features, labels))


def logistic(features: Array, labels: np.ndarray) -> Linear:
    from sklearn.linear_model import LogisticRegression

    return Linear.of(LogisticRegression(max_iter=1000).fit(features, labels))


def linear_svm(features: Array, labels: np.ndarray) -> Linear:
    """With more than two labels, each stands against the rest."""
    from sklearn.svm import SVC

    if labels.max() == 1:
        return Linear.of(SVC(kernel="linear").fit(features, labels))
    each = [linear_svm(features, 1 * (labels == label)) for label in range(labels.max() + 1)]
    return Linear(np.array([one.weights[1] for one in each]), np.array([one.bias[1] for one in each]))


def recalls(labels: np.ndarray, guesses: np.ndarray) -> Array:
    """The share of each label's examples that were guessed right."""
    return np.bincount(labels, guesses == labels) / np.bincount(labels)
