"""Classifiers of covariance matrices. They give pyRiemann's results, at a fraction of its time per window.

Each takes shape (n_epochs, n_channels, n_channels), and returns probabilities, shape (n_epochs, n_labels).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, get_args

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.classifiers.linear import LinearClassifier, lda, linear_svm, softmax
from gaitloop.decoders.covariances import TangentSpace, distances, mean_whitener
from gaitloop.decoders.storage.stored import Stored

ClassifierName = Literal["mdm", "filtered-mdm", "lda", "svm"]
CLASSIFIERS = get_args(ClassifierName)


class Mdm(Stored, tag="Mdm"):
    r"""Minimum distance to mean.

    Notes
    -----
    With the Riemannian mean :math:`M_k` of each label and the Riemannian distance :math:`\delta` [1]_:

    .. math:: p_k \propto \exp(-\delta^2(C, M_k))

    References
    ----------
    .. [1] A. Barachant, S. Bonnet, M. Congedo and C. Jutten. Multiclass brain-computer interface
       classification by Riemannian geometry. IEEE Transactions on Biomedical Engineering 59(4), 920-928,
       2012.
    """

    whiteners_: list[Array]

    def __init__(self, matrices: Array, labels: np.ndarray, tolerance: float) -> None:
        self.whiteners_ = [mean_whitener(matrices[labels == label], tolerance) for label in np.unique(labels)]

    def __call__(self, matrices: Array) -> Array:
        return softmax(-(np.stack([distances(matrices, white) for white in self.whiteners_], axis=1) ** 2))


@dataclass
class TangentClassifier(Stored, tag="TangentClassifier"):
    """A `LinearClassifier` of the vectors of a `TangentSpace`."""

    space: TangentSpace
    linear: LinearClassifier

    def __call__(self, matrices: Array) -> Array:
        return self.linear(self.space(matrices))


@dataclass
class FilteredMdm(Stored, tag="FilteredMdm"):
    r"""Minimum distance to mean after geodesic filtering, as pyRiemann's `FgMDM`.

    Notes
    -----
    The rows of :math:`A`, shape (n_labels - 1, n_features), are an orthonormal basis of the weights of
    shrinkage LDA in tangent space. Each tangent vector :math:`z` is replaced by :math:`A^\top A z`, mapped
    back to a matrix, and classified by `Mdm` [1]_.

    With two labels the filtered matrices lie on one geodesic. MDM is then exactly the linear rule with the
    scores :math:`2 m_k A z - m_k^2`, where :math:`m_k` is the mean of :math:`A z` in label :math:`k`, and a
    `TangentClassifier` is fitted instead.

    References
    ----------
    .. [1] A. Barachant, S. Bonnet, M. Congedo and C. Jutten. Riemannian geometry applied to BCI
       classification. Latent Variable Analysis and Signal Separation, LNCS 6365, 629-636, 2010.
    """

    space: TangentSpace
    axes: Array
    mdm: Mdm

    def __call__(self, matrices: Array) -> Array:
        return self.mdm(_filtered(self.space, self.axes, self.space(matrices)))


Classifier = Mdm | TangentClassifier | FilteredMdm


def fit_classifiers(
    names: Sequence[ClassifierName], matrices: Array, labels: np.ndarray, tolerance: float = 1e-8
) -> list[Classifier]:
    """Fit several at once, since they share most of the work."""
    space = TangentSpace(matrices, tolerance)
    vectors = space(matrices)
    discriminant = cache(lambda: lda(vectors, labels, shrink=True, balanced=False))

    def fit(name: ClassifierName) -> Classifier:
        if name == "mdm":
            return Mdm(matrices, labels, tolerance)
        if name == "filtered-mdm":
            return _filtered_mdm(space, vectors, labels, discriminant().weights, tolerance)
        return TangentClassifier(space, discriminant() if name == "lda" else linear_svm(vectors, labels))

    return [fit(name) for name in names]


def _filtered_mdm(
    space: TangentSpace, vectors: Array, labels: np.ndarray, weights: Array, tolerance: float
) -> Classifier:
    if len(weights) > 2:
        # The labels' means lie about zero, so they span one direction fewer than there are labels.
        axes = np.linalg.svd(weights, full_matrices=False)[2][: len(weights) - 1]
        return FilteredMdm(space, axes, Mdm(_filtered(space, axes, vectors), labels, tolerance))
    axis = weights[1] / max(np.linalg.norm(weights[1]), 1e-100)
    means = np.array([vectors[labels == label].mean(axis=0) @ axis for label in (0, 1)])
    return TangentClassifier(space, LinearClassifier(2 * np.outer(means, axis), -(means**2)))


def _filtered(space: TangentSpace, axes: Array, vectors: Array) -> Array:
    return space.whitened_matrices((vectors[:, None] @ axes.T @ axes)[:, 0])
