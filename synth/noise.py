"""Endless noise. It is always made in chunks of one size, so it does not depend on how it is read."""

from functools import cache

import numpy as np
from scipy.signal import butter, lfilter, sosfilt, zpk2sos

from gaitloop.core.recording import Array

CHUNK = 1024
"""Samples."""

_KNOT_SPACING = 32
_CORNERS = 6


class Wander:
    """Slow Gaussian processes of unit variance, drawn at sparse knots and joined by straight lines."""

    def __init__(self, rng: np.random.Generator, rows: int, seconds: float, rate: float) -> None:
        self._rng = rng
        self._memory = np.exp(-_KNOT_SPACING / (rate * seconds))
        self._last = rng.standard_normal((rows, 1))

    def knots(self) -> Array:
        """The next chunk's knots, for `joined`."""
        fresh = self._rng.standard_normal((len(self._last), CHUNK // _KNOT_SPACING))
        memory = self._memory
        later, _ = lfilter([np.sqrt(1 - memory**2)], [1, -memory], fresh, zi=memory * self._last)
        knots = np.hstack([self._last, later])
        self._last = later[:, -1:]
        return knots


class Waxing:
    """Log-normal gains with a mean square of 1, which change over seconds and over minutes."""

    def __init__(
        self, rng: np.random.Generator, rows: int, depth: float, rate: float, shared: float = 0.3
    ) -> None:
        """`shared` is the part of the log gains' variance that all rows have in common."""
        self._quick, self._slow = Wander(rng, rows + 1, 0.8, rate), Wander(rng, rows + 1, 40.0, rate)
        self._depth, self._shared = depth, shared

    def chunk(self) -> Array:
        knots = np.sqrt(0.85) * self._quick.knots() + np.sqrt(0.15) * self._slow.knots()
        knots = np.sqrt(1 - self._shared) * knots[1:] + np.sqrt(self._shared) * knots[0]
        return joined(np.exp(self._depth * knots - self._depth**2))


class Coloured:
    """Filtered white noise that waxes and wanes."""

    def __init__(self, rng: np.random.Generator, rows: int, sections: Array, waxing: Waxing) -> None:
        self._rng, self._sections, self._waxing = rng, sections, waxing
        self._state = np.zeros((len(sections), rows, 2))
        self.chunk()  # the filter has settled before the first sample

    def chunk(self) -> Array:
        white = self._rng.standard_normal((self._state.shape[1], CHUNK))
        coloured, self._state = sosfilt(self._sections, white, zi=self._state)
        coloured *= self._waxing.chunk()
        return coloured


def joined(knots: Array) -> Array:
    """(rows, CHUNK) from a `Wander`'s knots."""
    return knots @ _interpolation()


def band_filter(low: float, high: float, rate: float) -> Array:
    """Second-order sections that turn unit white noise into unit noise in a band."""
    return _unit_power(butter(2, (low, high), "bandpass", fs=rate, output="sos"), rate, low / 4, rate / 2)


def power_law_filter(slope: float, knee: float, rate: float) -> Array:
    """Sections for a 1/f^slope spectrum with unit power from 1 to 40 Hz: a ladder of poles and zeros."""
    poles = knee * 4.0 ** np.arange(_CORNERS)
    zeros = poles * 4.0 ** (slope / 2)
    sections = zpk2sos(np.exp(-2 * np.pi * zeros / rate), np.exp(-2 * np.pi * poles / rate), 1.0)
    return _unit_power(sections, rate, 1.0, 40.0)


def _unit_power(sections: Array, rate: float, low: float, high: float) -> Array:
    frequencies = np.geomspace(low, high, 1500)
    delays = np.exp(-2j * np.pi * np.arange(3)[:, None] * frequencies / rate)
    density = np.abs(((sections[:, :3] @ delays) / (sections[:, 3:] @ delays)).prod(axis=0)) ** 2
    sections[0, :3] /= np.sqrt(np.trapezoid(density, frequencies) * 2 / rate)
    return sections


@cache
def _interpolation() -> Array:
    knots = np.arange(CHUNK // _KNOT_SPACING + 1)[:, None]
    return np.maximum(0, 1 - np.abs(np.arange(CHUNK) / _KNOT_SPACING - knots))
