"""Classifiers of covariance matrices. They give pyRiemann's answers, at a fraction of its cost a window."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, get_args

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.classifiers.linear import Linear, lda, linear_svm, softmax
from gaitloop.decoders.covariances import TangentSpace, distances, mean_whitener
from gaitloop.decoders.storage.stored import Stored

ClassifierName = Literal["mdm", "filtered-mdm", "lda", "svm"]
CLASSIFIERS = get_args(ClassifierName)


class Mdm(Stored, tag="Mdm"):
    """Minimum distance to each label's mean."""

    whiteners: list[Array]

    def __init__(self, matrices: Array, labels: np.ndarray, tolerance: float) -> None:
        self.whiteners = [mean_whitener(matrices[labels == label], tolerance) for label in np.unique(labels)]

    def __call__(self, matrices: Array) -> Array:
        return softmax(-(np.stack([distances(matrices, white) for white in self.whiteners], axis=1) ** 2))


@dataclass
class TangentLinear(Stored, tag="TangentLinear"):
    space: TangentSpace
    linear: Linear

    def __call__(self, matrices: Array) -> Array:
        return self.linear(self.space(matrices))


@dataclass
class FilteredMdm(Stored, tag="FilteredMdm"):
    """MDM after the geodesic filter, which keeps only the tangent directions that LDA finds."""

    space: TangentSpace
    axes: Array
    mdm: Mdm

    def __call__(self, matrices: Array) -> Array:
        return self.mdm(_filtered(self.space, self.axes, self.space(matrices)))


Classifier = Mdm | TangentLinear | FilteredMdm


def fit_classifiers(
    names: Sequence[ClassifierName], matrices: Array, labels: np.ndarray, tolerance: float = 1e-8
) -> list[Classifier]:
    """Several at once, since they share most of the work."""
    space = TangentSpace(matrices, tolerance)
    vectors = space(matrices)
    discriminant = cache(lambda: lda(vectors, labels, shrink=True, balanced=False))

    def fit(name: ClassifierName) -> Classifier:
        if name == "mdm":
            return Mdm(matrices, labels, tolerance)
        if name == "filtered-mdm":
            return _filtered_mdm(space, vectors, labels, discriminant().weights, tolerance)
        return TangentLinear(space, discriminant() if name == "lda" else linear_svm(vectors, labels))

    return [fit(name) for name in names]


def _filtered_mdm(
    space: TangentSpace, vectors: Array, labels: np.ndarray, weights: Array, tolerance: float
) -> Classifier:
    if len(weights) > 2:
        # The labels' means lie about zero, so they span one direction fewer than there are labels.
        axes = np.linalg.svd(weights, full_matrices=False)[2][: len(weights) - 1]
        return FilteredMdm(space, axes, Mdm(_filtered(space, axes, vectors), labels, tolerance))
    # With two labels the filtered matrices lie on one geodesic, where MDM is exactly a linear rule.
    axis = weights[1] / max(np.linalg.norm(weights[1]), 1e-100)
    means = np.array([vectors[labels == label].mean(axis=0) @ axis for label in (0, 1)])
    return TangentLinear(space, Linear(2 * np.outer(means, axis), -(means**2)))


def _filtered(space: TangentSpace, axes: Array, vectors: Array) -> Array:
    return space.whitened_matrices((vectors[:, None] @ axes.T @ axes)[:, 0])
