"""Endless noise. It is always made in chunks of one size, so it does not depend on how it is read."""

from functools import cache
from math import exp, sqrt

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.signal import butter, zpk2sos
from scipy.special import ndtri

from gaitloop.core.filters import sosfilt_in_place
from gaitloop.core.recording import Array

CHUNK = 1024
"""Samples."""

_KNOT_SPACING = 32
_KNOTS = CHUNK // _KNOT_SPACING
_SLOW_SHARE = 0.15  # of the waxing's variance
_CORNERS = 6


class Wander:
    """Slow Gaussian processes of unit variance, drawn at sparse knots and joined by straight lines."""

    def __init__(self, rng: np.random.Generator, rows: int, seconds: float, rate: float) -> None:
        self._rng = rng
        self._memory = exp(-_KNOT_SPACING / (rate * seconds))
        self._last = rng.standard_normal(rows)

    def knots(self) -> Array:
        """The next chunk's (knots, rows), for `joined`."""
        return _wander(white(self._rng, _KNOTS, len(self._last)), self._last, self._memory)


class Waxing:
    """Log-normal gains with a mean square of 1, which change over seconds and over minutes."""

    def __init__(
        self, rng: np.random.Generator, rows: int, depth: float, rate: float, shared: float = 0.3
    ) -> None:
        """`shared` is the part of the log gains' variance that all rows have in common."""
        self._quick, self._slow = Wander(rng, rows + 1, 0.8, rate), Wander(rng, rows + 1, 40.0, rate)
        self._depth, self._shared = depth, shared

    def chunk(self) -> Array:
        """(CHUNK, rows)."""
        return joined(_gains(self._quick.knots(), self._slow.knots(), self._depth, self._shared))


class Coloured:
    """Filtered white noise that waxes and wanes."""

    def __init__(self, rng: np.random.Generator, rows: int, sections: Array, waxing: Waxing) -> None:
        self._rng, self._sections, self._waxing = rng, sections, waxing
        self._state = np.zeros((len(sections), 2, rows))
        self.chunk()  # the filter has settled before the first sample

    def chunk(self) -> Array:
        """(CHUNK, rows)."""
        noise = white(self._rng, CHUNK, self._state.shape[2])
        sosfilt_in_place(noise, self._sections, self._state)
        noise *= self._waxing.chunk()
        return noise


def white(rng: np.random.Generator, samples: int, rows: int) -> Array:
    """Standard normal (samples, rows). Looking up 16 random bits is several times quicker than a draw."""
    bits = rng.bit_generator.random_raw(samples * rows // 4).view(np.uint16)
    return _look_up(_normal_quantiles(), bits).reshape(samples, rows)


@njit(cache=True)
def joined(knots: Array) -> Array:
    """(CHUNK, rows) from a `Wander`'s knots."""
    line = np.empty((CHUNK, knots.shape[1]))
    for i in range(CHUNK):
        knot, share = i // _KNOT_SPACING, i % _KNOT_SPACING / _KNOT_SPACING
        for row in range(knots.shape[1]):
            line[i, row] = knots[knot, row] + share * (knots[knot + 1, row] - knots[knot, row])
    return line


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
def _normal_quantiles() -> NDArray[np.float32]:
    return ndtri((np.arange(2**16) + 0.5) / 2**16).astype(np.float32)


@njit(cache=True)
def _look_up(table: NDArray[np.float32], bits: NDArray[np.uint16]) -> Array:
    values = np.empty(len(bits))
    for i in range(len(bits)):
        values[i] = table[bits[i]]
    return values


@njit(cache=True)
def _wander(fresh: Array, last: Array, memory: float) -> Array:
    knots, novelty = np.empty((len(fresh) + 1, len(last))), sqrt(1 - memory**2)
    for row in range(len(last)):
        knots[0, row] = last[row]
        for knot in range(len(fresh)):
            knots[knot + 1, row] = last[row] = memory * last[row] + novelty * fresh[knot, row]
    return knots


@njit(cache=True)
def _gains(quick: Array, slow: Array, depth: float, shared: float) -> Array:
    """Row 0 of both wanders is what the others share."""
    gains = np.empty((len(quick), quick.shape[1] - 1))
    of_quick, of_slow = sqrt(1 - _SLOW_SHARE), sqrt(_SLOW_SHARE)
    for knot in range(len(gains)):
        common = sqrt(shared) * (of_quick * quick[knot, 0] + of_slow * slow[knot, 0])
        for row in range(gains.shape[1]):
            own = sqrt(1 - shared) * (of_quick * quick[knot, row + 1] + of_slow * slow[knot, row + 1])
            gains[knot, row] = exp(depth * (common + own) - depth**2)
    return gains
