"""Linear classifiers: fitted by scikit-learn, stored as arrays.

`features` has shape (n_epochs, n_features), and `labels` holds integers from 0, shape (n_epochs,).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.storage.stored import Stored


@dataclass
class LinearClassifier(Stored, tag="LinearClassifier"):
    r"""Probabilities :math:`\operatorname{softmax}(W x + b)`, with :math:`W` of (n_labels, n_features)."""

    weights: Array
    bias: Array

    def scores(self, features: Array) -> Array:
        # One product a window, since a matrix product's rounding would depend on the number of windows.
        return (self.weights @ np.ascontiguousarray(features)[:, :, None])[:, :, 0] + self.bias

    def __call__(self, features: Array) -> Array:
        return softmax(self.scores(features))


def softmax(scores: Array) -> Array:
    exponentials = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return exponentials / exponentials.sum(axis=-1, keepdims=True)


def lda(features: Array, labels: np.ndarray, shrink: bool = False, balanced: bool = True) -> LinearClassifier:
    r"""Linear discriminant analysis.

    Notes
    -----
    With the mean :math:`\mu_k` and prior :math:`\pi_k` of each label, and the covariance :math:`\Sigma`
    within labels, the score of label :math:`k` is, apart from a term that all labels share,

    .. math:: \mu_k^\top \Sigma^{-1} x - \tfrac{1}{2} \mu_k^\top \Sigma^{-1} \mu_k + \log \pi_k

    `shrink` estimates :math:`\Sigma` with Ledoit-Wolf shrinkage [1]_. The priors are equal if `balanced`, and
    otherwise the labels' frequencies.

    References
    ----------
    .. [1] O. Ledoit and M. Wolf. A well-conditioned estimator for large-dimensional covariance matrices.
       Journal of Multivariate Analysis 88(2), 365-411, 2004.
    """
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    count = labels.max() + 1
    options = {"solver": "lsqr", "shrinkage": "auto"} if shrink else {}
    priors = np.full(count, 1 / count) if balanced else None
    return _from_sklearn(LinearDiscriminantAnalysis(priors=priors, **options).fit(features, labels))


def logistic(features: Array, labels: np.ndarray) -> LinearClassifier:
    r"""Logistic regression with scikit-learn's default penalty.

    It minimises :math:`\tfrac{1}{2} \|W\|^2 - \sum_i \log p(y_i \mid x_i)`.
    """
    from sklearn.linear_model import LogisticRegression

    return _from_sklearn(LogisticRegression(max_iter=1000).fit(features, labels))


def linear_svm(features: Array, labels: np.ndarray) -> LinearClassifier:
    r"""A linear support vector machine. With more than two labels, each is fitted against the rest.

    It minimises :math:`\tfrac{1}{2} \|w\|^2 + \sum_i \max(0, 1 - y_i (w^\top x_i + b))`, with
    :math:`y_i = \pm 1`. Its probabilities are not calibrated.
    """
    from sklearn.svm import SVC

    if labels.max() == 1:
        return _from_sklearn(SVC(kernel="linear").fit(features, labels))
    each = [linear_svm(features, 1 * (labels == label)) for label in range(labels.max() + 1)]
    return LinearClassifier(np.array([c.weights[1] for c in each]), np.array([c.bias[1] for c in each]))


def recalls(labels: np.ndarray, predicted: np.ndarray) -> Array:
    """The share of each label's epochs that were predicted correctly."""
    return np.bincount(labels, predicted == labels) / np.bincount(labels)


def _from_sklearn(fitted: Any) -> LinearClassifier:
    """For two labels, scikit-learn keeps only the difference of their scores."""
    weights, bias = np.array(fitted.coef_), np.array(fitted.intercept_)
    if len(weights) == 1:
        weights, bias = np.r_[0 * weights, weights], np.r_[0.0, bias]
    return LinearClassifier(weights, bias)
