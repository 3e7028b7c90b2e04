"""Covariance matrices and their affine-invariant geometry.

`matrices` is always a stack, of shape (..., n_channels, n_channels).
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.storage.stored import Stored

_RANK_TOLERANCE = 1e-9
"""Relative variance. Storing average-referenced EEG in single precision leaves far less than this."""
_MIN_EIGENVALUE = 1e-10
"""The least eigenvalue of a whitened covariance, so that a flat window still has a logarithm."""


def covariances(windows: Array) -> Array:
    r"""Sample covariances in µV², as pyRiemann's `scm`, of windows of shape (..., n_channels, n_times) in µV.

    .. math:: C = \frac{1}{n} (X - \bar X) (X - \bar X)^\top
    """
    centred = windows - windows.mean(axis=-1, keepdims=True)
    return centred @ centred.swapaxes(-1, -2) / windows.shape[-1]


def band_covariances(windows: Array, n_bands: int) -> Array:
    """Shape (n_windows, n_bands, n_channels, n_channels), of windows whose channels are stacked by band."""
    return covariances(windows.reshape(len(windows), n_bands, -1, windows.shape[-1]))


def principal_axes(covariance: Array) -> Array:
    """Orthonormal rows that span the data, shape (rank, n_channels), with the largest variance first."""
    values, vectors = np.linalg.eigh(covariance)
    return np.ascontiguousarray(vectors[:, values >= _RANK_TOLERANCE * values[-1]].T[::-1])


def whitener(covariance: Array) -> Array:
    r"""The matrix :math:`W`, shape (rank, n_channels), with :math:`W C W^\top = I`."""
    axes = principal_axes(covariance)
    return axes / np.sqrt(np.maximum(np.diag(axes @ covariance @ axes.T), 1e-200))[:, None]


def generalized_eigh(first: Array, second: Array) -> tuple[Array, Array]:
    r"""Solve :math:`A w = \lambda B w`. `first` is :math:`A`, and `second` is :math:`B`, of any rank.

    Returns
    -------
    ratios : ndarray, shape (rank,)
        The variance ratios :math:`\lambda`, ascending.
    filters : ndarray, shape (rank, n_channels)
        The spatial filters :math:`w`, with :math:`w^\top B w = 1`.
    """
    white = whitener(second)
    ratios, vectors = np.linalg.eigh(white @ first @ white.T)
    return ratios, vectors.T @ white


def logm(matrices: Array) -> Array:
    return _matrix_function(matrices, lambda values: np.log(np.maximum(values, _MIN_EIGENVALUE)))


def invsqrtm(matrices: Array) -> Array:
    return _matrix_function(matrices, lambda values: np.maximum(values, _MIN_EIGENVALUE) ** -0.5)


def mean_whitener(matrices: Array, tolerance: float = 1e-8, max_iter: int = 50) -> Array:
    r"""The whitener :math:`W`, shape (rank, n_channels), of the matrices' Riemannian mean.

    Notes
    -----
    The mean minimises the sum of squared `distances` [1]_. Gradient descent starts from the arithmetic mean:

    .. math:: G = \frac{1}{n} \sum_i \log(W C_i W^\top), \quad W \gets \exp(-\eta G / 2) \, W

    It ends when :math:`\|G\|_F` is below `tolerance`. The step :math:`\eta` starts at 1, and is halved
    whenever that norm grows. At full rank the symmetric whitener is returned, so that the entries of tangent
    vectors still belong to pairs of channels.

    References
    ----------
    .. [1] A. Barachant, S. Bonnet, M. Congedo and C. Jutten. Multiclass brain-computer interface
       classification by Riemannian geometry. IEEE Transactions on Biomedical Engineering 59(4), 920-928,
       2012.
    """
    white = whitener(matrices.mean(axis=0))
    rate, previous = 1.0, np.inf
    for _ in range(max_iter):
        step = logm(white @ matrices @ white.T).mean(axis=0)
        size = float(np.linalg.norm(step))
        rate, previous = rate / 2 if size > previous else rate, size
        white = _matrix_function(-rate * step / 2, np.exp) @ white
        if size < tolerance:
            break
    left, _, right = np.linalg.svd(white, full_matrices=False)
    return right.T @ left.T @ white if len(white) == white.shape[1] else white


def distances(matrices: Array, white: Array) -> Array:
    r"""The Riemannian distance from each matrix to the one whose whitener :math:`W` is `white`.

    .. math:: \delta = \Big( \sum_k \log^2 \lambda_k(W C W^\top) \Big)^{1/2}
    """
    values = np.maximum(np.linalg.eigvalsh(white @ matrices @ white.T), _MIN_EIGENVALUE)
    return np.sqrt((np.log(values) ** 2).sum(axis=-1))


class TangentSpace(Stored, tag="TangentSpace"):
    r"""Maps covariances to vectors, shape (..., rank * (rank + 1) / 2), in the tangent space at their mean.

    Notes
    -----
    With the whitener :math:`W` of the calibration matrices' Riemannian mean [1]_,

    .. math:: z = \operatorname{upper}\big( \log(W C W^\top) \big)

    where upper lists the upper triangle, with the entries off the diagonal times :math:`\sqrt 2`. The length
    of :math:`z` is then the Riemannian distance from the mean.

    References
    ----------
    .. [1] A. Barachant, S. Bonnet, M. Congedo and C. Jutten. Multiclass brain-computer interface
       classification by Riemannian geometry. IEEE Transactions on Biomedical Engineering 59(4), 920-928,
       2012.
    """

    whitener_: Array

    def __init__(self, matrices: Array, tolerance: float = 1e-8) -> None:
        self.whitener_ = mean_whitener(matrices, tolerance)

    def __call__(self, matrices: Array) -> Array:
        rows, columns, weights = upper_triangle(len(self.whitener_))
        return logm(self.whitener_ @ matrices @ self.whitener_.T)[..., rows, columns] * weights

    def whitened_matrices(self, vectors: Array) -> Array:
        """The matrices of these vectors, in the frame in which the mean is the identity."""
        rows, columns, weights = upper_triangle(size := len(self.whitener_))
        logs = np.zeros((len(vectors), size, size))
        logs[:, rows, columns] = logs[:, columns, rows] = vectors / weights
        return _matrix_function(logs, np.exp)


@cache
def upper_triangle(size: int) -> tuple[np.ndarray, np.ndarray, Array]:
    r"""The rows and columns of the upper triangle, and weights: 1 on the diagonal, else :math:`\sqrt 2`."""
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))


def _matrix_function(matrices: Array, function: Callable[[Array], Array]) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)
