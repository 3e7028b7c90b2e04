"""Spatial filters for `auto`: blind to the reference and to artifacts, and usable with electrodes missing."""

from collections.abc import Sequence

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.auto import scalp_fields
from gaitloop.decoders.auto.bad_channels import FEWEST_TO_COMPARE
from gaitloop.decoders.covariances import inverse_root, whitener
from gaitloop.decoders.storage.stored import Stored

_HUGE = 1e3
_PRIOR_FLOOR, _PRIOR_KNEE = 0.15, 0.02
_FALLING_FILTERS, _RISING_FILTERS = 3, 4


class Sources(Stored, tag="Sources"):
    """Spatial filters, (sources, channels), that can do without some electrodes."""

    filters: Array
    covariance: Array
    """Of calibration, as `loaded` gives it."""
    _good = b""

    def __init__(self, filters: Array, covariance: Array) -> None:
        self.filters, self.covariance = np.ascontiguousarray(filters), covariance

    def using(self, good: np.ndarray) -> tuple[Array, Array]:
        """The best estimate of the sources from the good channels, and the covariance that it leaves out."""
        if good.tobytes() != self._good:
            filters, covariance = self.filters.copy(), self.covariance
            if not good.all():
                lost = filters[:, ~good] @ covariance[np.ix_(~good, good)]
                filters[:, good] += np.linalg.solve(covariance[np.ix_(good, good)], lost.T).T
                filters[:, ~good] = 0
            error = self.filters - filters
            self._good, self._estimate = good.tobytes(), (filters, error @ covariance @ error.T)
        return self._estimate


class Space:
    """The directions that are left once the reference and some artifacts are taken out, at unit variance."""

    def __init__(self, covariance: Array, artifacts: Array | None = None, ridge: float = 1e-4) -> None:
        """`artifacts` are scalp patterns, as rows. `ridge` is noise to assume, relative to the mean power."""
        count = len(covariance)
        blind = np.ones((int(count >= FEWEST_TO_COMPARE), count))
        blind = blind if artifacts is None else np.r_[blind, artifacts]
        axes = np.linalg.svd(blind)[2] if len(blind) else np.eye(count)
        hidden, kept = axes[: len(blind)], axes[len(blind) :]
        power = max(np.trace(kept @ covariance @ kept.T) / len(kept), 1e-100)
        self.measured = covariance
        covariance = covariance + ridge * power * np.eye(count)
        self.white = whitener(kept @ covariance @ kept.T) @ kept
        self.floor = ridge * power * self.white @ self.white.T
        """The assumed noise, whitened."""
        self.loaded = covariance + _HUGE * count * power * hidden.T @ hidden

    def whitened(self, covariances: Array) -> Array:
        return self.white @ covariances @ self.white.T + self.floor

    def sources(self, directions: Array) -> Sources:
        return Sources(directions @ self.white, self.loaded)

    def patterns(self, directions: Array) -> Array:
        """How these directions look on the scalp, as rows."""
        return self.pattern_of(directions @ self.white)

    def pattern_of(self, filters: Array) -> Array:
        found = filters @ self.measured
        return found - found.mean(axis=-1, keepdims=True) * (len(self.measured) >= FEWEST_TO_COMPARE)

    def prior(self, channels: Sequence[str]) -> Array:
        """A symmetric matrix that keeps what sensorimotor cortex can produce, and damps the rest."""
        if len(channels) < FEWEST_TO_COMPARE or not scalp_fields.has_positions(channels):
            return np.eye(len(self.white))
        fields = scalp_fields.fields(channels, 2 * scalp_fields.MIDLINE + scalp_fields.LATERAL) @ self.white.T
        fields /= np.linalg.norm(fields, axis=1, keepdims=True) + 1e-100
        shares, axes = np.linalg.eigh(fields.T @ fields / len(fields))
        shares = np.maximum(shares, 0)
        return axes * np.sqrt(_PRIOR_FLOOR + (1 - _PRIOR_FLOOR) * shares / (shares + _PRIOR_KNEE)) @ axes.T


def falling(active: Array, idle: Array, prior: Array) -> tuple[Array, Array]:
    """The directions in which power falls most from `idle` to `active`, and weights for them that sum to 1.

    Artifacts add power, so a decoder that answers only to its fall cannot be driven by them.
    """
    white = inverse_root(idle)
    change = white @ active @ white.T - np.eye(len(white))
    # Where an artifact has raised the power, the prior must not soften it.
    rises, axes = np.linalg.eigh(change)
    rise = axes * np.maximum(rises - 0.5, 0) @ axes.T
    falls, axes = np.linalg.eigh(prior @ (change - rise) @ prior + rise)
    count = min(_FALLING_FILTERS, len(falls))
    directions = axes[:, :count].T @ prior
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    weights = np.maximum(falls[min(count, len(falls) - 1)] - falls[:count], 1e-9) ** 2
    return directions @ white, weights / weights.sum()


def rising(active: Array) -> tuple[Array, Array]:
    """Likewise where the whitened power rises most, whatever makes it rise."""
    rises, axes = np.linalg.eigh(active)
    weights = np.maximum(1 - 1 / np.maximum(rises[-_RISING_FILTERS:], 1), 1e-9)
    return axes.T[-_RISING_FILTERS:], weights / weights.sum()


def mean_covariance(matrices: Array) -> Array:
    """A mean in which no matrix counts for more than twice the usual size."""
    sizes = np.trace(matrices, axis1=1, axis2=2)
    weights = np.minimum(1, 2 * np.median(sizes) / np.maximum(sizes, 1e-200))
    return np.tensordot(weights, matrices, 1) / len(matrices)
