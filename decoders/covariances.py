"""Covariance matrices and their affine-invariant geometry. Every function takes stacks of matrices."""

from collections.abc import Callable
from functools import cache

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.storage.stored import Stored

_RANK_TOLERANCE = 1e-9
"""Relative variance. Storing average-referenced EEG in single precision leaves far less than this."""
_FLOOR = 1e-10
"""The least eigenvalue of a whitened covariance, so that a flat window still has a logarithm."""


def covariances(windows: Array) -> Array:
    """Sample covariances of (..., channels, samples), as pyRiemann's `scm`."""
    centred = windows - windows.mean(axis=-1, keepdims=True)
    return centred @ centred.swapaxes(-1, -2) / windows.shape[-1]


def principal_axes(covariance: Array) -> Array:
    """(rank, channels): orthonormal rows that span the data, largest variance first."""
    values, vectors = np.linalg.eigh(covariance)
    return np.ascontiguousarray(vectors[:, values >= _RANK_TOLERANCE * values[-1]].T[::-1])


def whitener(covariance: Array) -> Array:
    """(rank, channels), which turns the covariance into the identity."""
    axes = principal_axes(covariance)
    return axes / np.sqrt(np.maximum(np.diag(axes @ covariance @ axes.T), 1e-200))[:, None]


def contrast(first: Array, second: Array) -> tuple[Array, Array]:
    """The ratios of `first`'s variance to `second`'s, ascending, and their spatial filters as rows."""
    white = whitener(second)
    ratios, vectors = np.linalg.eigh(white @ first @ white.T)
    return ratios, vectors.T @ white


def logarithm(matrices: Array) -> Array:
    return _through_eigenvalues(matrices, lambda values: np.log(np.maximum(values, _FLOOR)))


def inverse_root(matrices: Array) -> Array:
    return _through_eigenvalues(matrices, lambda values: np.maximum(values, _FLOOR) ** -0.5)


def mean_whitener(matrices: Array, tolerance: float = 1e-8, most_steps: int = 50) -> Array:
    """(rank, channels), which turns the matrices' Riemannian mean into the identity."""
    white = whitener(matrices.mean(axis=0))
    rate, previous = 1.0, np.inf
    for _ in range(most_steps):
        step = logarithm(white @ matrices @ white.T).mean(axis=0)
        size = float(np.linalg.norm(step))
        rate, previous = rate / 2 if size > previous else rate, size
        white = _through_eigenvalues(-rate * step / 2, np.exp) @ white
        if size < tolerance:
            break
    # Of all whiteners take the symmetric one, so that tangent vectors keep the channels' own axes.
    left, _, right = np.linalg.svd(white, full_matrices=False)
    return right.T @ left.T @ white if len(white) == white.shape[1] else white


def distances(matrices: Array, white: Array) -> Array:
    """From each matrix to the one that `white` whitens."""
    values = np.maximum(np.linalg.eigvalsh(white @ matrices @ white.T), _FLOOR)
    return np.sqrt((np.log(values) ** 2).sum(axis=-1))


class TangentSpace(Stored, tag="TangentSpace"):
    """Vectors whose lengths are Riemannian distances from the mean of the calibration matrices."""

    white: Array

    def __init__(self, matrices: Array, tolerance: float = 1e-8) -> None:
        self.white = mean_whitener(matrices, tolerance)

    def __call__(self, matrices: Array) -> Array:
        rows, columns, weights = _upper(len(self.white))
        return logarithm(self.white @ matrices @ self.white.T)[..., rows, columns] * weights

    def whitened_matrices(self, vectors: Array) -> Array:
        """The matrices of these vectors, in the frame in which the mean is the identity."""
        rows, columns, weights = _upper(len(self.white))
        logs = np.zeros((len(vectors), len(self.white), len(self.white)))
        logs[:, rows, columns] = logs[:, columns, rows] = vectors / weights
        return _through_eigenvalues(logs, np.exp)


@cache
def _upper(size: int) -> tuple[np.ndarray, np.ndarray, Array]:
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))


def _through_eigenvalues(matrices: Array, function: Callable[[Array], Array]) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)
