"""Noise generators. They always make chunks of one size, so the noise does not depend on how it is read."""

from functools import cache
from math import exp, sqrt

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import butter, iirpeak, zpk2sos
from scipy.stats import norm

from gaitloop.core.filters import sosfilt_in_place
from gaitloop.core.jit import njit
from gaitloop.core.recording import Array

CHUNK = 1024
"""Samples."""

_KNOT_SPACING = 32
_KNOTS = CHUNK // _KNOT_SPACING
_SLOW_SHARE = 0.15
_POLES = 6


class SlowNoise:
    r"""Slow Gaussian processes of unit variance, with a correlation time of `seconds`.

    Notes
    -----
    Each row is a first-order autoregressive process on knots that are 32 samples apart, with standard
    normal :math:`e`:

    .. math::
        x_{k+1} = a x_k + \sqrt{1 - a^2}\, e_k, \qquad a = \exp(-32 / (\mathrm{rate} \cdot
        \mathrm{seconds})).
    """

    def __init__(self, rng: Generator, rows: int, seconds: float, rate: float) -> None:
        self._rng = rng
        self._decay = exp(-_KNOT_SPACING / (rate * seconds))
        self._last = rng.standard_normal(rows)

    def knots(self) -> Array:
        """The next chunk's knots, of shape (CHUNK / 32 + 1, rows), for `interpolate`."""
        return _autoregress(white(self._rng, _KNOTS, len(self._last)), self._last, self._decay)


class Envelope:
    r"""Slow log-normal amplitude modulation with a mean square of 1.

    Notes
    -----
    With :math:`\sigma` = `depth` and :math:`s` = `shared`, the gain of row :math:`i` is

    .. math::
        g_i = \exp(\sigma (\sqrt{s}\, z_0 + \sqrt{1 - s}\, z_i) - \sigma^2), \qquad
        z_i = \sqrt{0.85}\, u_i + \sqrt{0.15}\, v_i,

    where :math:`u` and :math:`v` are `SlowNoise` with correlation times of 0.8 s and 40 s. The model is
    gaitloop's own. It gives the heavy tails and the changing band power of real EEG.
    """

    def __init__(self, rng: Generator, rows: int, depth: float, rate: float, shared: float = 0.3) -> None:
        self._fast, self._slow = SlowNoise(rng, rows + 1, 0.8, rate), SlowNoise(rng, rows + 1, 40.0, rate)
        self._depth, self._shared = depth, shared

    def chunk(self) -> Array:
        """The next gains, of shape (CHUNK, rows)."""
        return interpolate(_gains(self._fast.knots(), self._slow.knots(), self._depth, self._shared))


class ColouredNoise:
    """White noise, filtered by second-order `sections` and multiplied by an `Envelope`."""

    def __init__(
        self, rng: Generator, rows: int, sections: Array, depth: float, rate: float, shared: float = 0.3
    ) -> None:
        self._rng, self._sections, self._envelope = rng, sections, Envelope(rng, rows, depth, rate, shared)
        self._state = np.zeros((len(sections), 2, rows))
        self.chunk()  # lets the filter settle

    def chunk(self) -> Array:
        """The next noise, of shape (CHUNK, rows)."""
        noise = white(self._rng, CHUNK, self._state.shape[2])
        sosfilt_in_place(noise, self._sections, self._state)
        noise *= self._envelope.chunk()
        return noise


def white(rng: Generator, samples: int, rows: int) -> Array:
    """Standard normal (samples, rows). Looking up 65,536 quantiles is several times faster than drawing."""
    bits = rng.bit_generator.random_raw(samples * rows // 4).view(np.uint16)
    return _look_up(_normal_quantiles(), bits).reshape(samples, rows)


@njit(cache=True)
def interpolate(knots: Array) -> Array:
    """Linear interpolation of a chunk's knots, of shape (CHUNK, rows)."""
    values = np.empty((CHUNK, knots.shape[1]))
    for i in range(CHUNK):
        knot, fraction = i // _KNOT_SPACING, i % _KNOT_SPACING / _KNOT_SPACING
        for row in range(knots.shape[1]):
            values[i, row] = knots[knot, row] + fraction * (knots[knot + 1, row] - knots[knot, row])
    return values


def band_filter(low: float, high: float, rate: float) -> Array:
    """A second-order Butterworth band-pass, scaled to give unit variance from unit white noise."""
    return _unit_power(butter(2, (low, high), "bandpass", fs=rate, output="sos"), rate, low / 4, rate / 2)


def peak_filter(frequency: float, bandwidth: float, height: float, rate: float) -> Array:
    r"""One section, :math:`1 + \mathrm{height} \cdot H(z)`, for a resonator :math:`H` with a gain of 1."""
    numerator, denominator = iirpeak(frequency, frequency / bandwidth, rate)
    return np.hstack([denominator + height * numerator, denominator])[None]


def power_law_filter(slope: float, knee: float, rate: float) -> Array:
    r"""Filter sections that give white noise a spectrum near :math:`1 / f^\mathrm{slope}` above `knee` Hz.

    Notes
    -----
    Six real poles alternate with six real zeros:

    .. math::
        H(z) \propto \prod_{k=0}^{5} \frac{1 - e^{-2 \pi q_k / f_s} z^{-1}}{1 - e^{-2 \pi p_k / f_s}
        z^{-1}},
        \qquad p_k = 4^k\, \mathrm{knee}, \quad q_k = 4^{\mathrm{slope} / 2} p_k.

    The gain is set so that unit white noise gives unit power from 1 to 40 Hz.
    """
    poles = knee * 4.0 ** np.arange(_POLES)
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
    return norm.ppf((np.arange(2**16) + 0.5) / 2**16).astype(np.float32)


@njit(cache=True)
def _look_up(table: NDArray[np.float32], bits: NDArray[np.uint16]) -> Array:
    values = np.empty(len(bits))
    for i in range(len(bits)):
        values[i] = table[bits[i]]
    return values


@njit(cache=True)
def _autoregress(noise: Array, last: Array, decay: float) -> Array:
    knots, scale = np.empty((len(noise) + 1, len(last))), sqrt(1 - decay**2)
    for row in range(len(last)):
        knots[0, row] = last[row]
        for knot in range(len(noise)):
            knots[knot + 1, row] = last[row] = decay * last[row] + scale * noise[knot, row]
    return knots


@njit(cache=True)
def _gains(fast: Array, slow: Array, depth: float, shared: float) -> Array:
    """Column 0 of both inputs is the part that all rows share."""
    gains = np.empty((len(fast), fast.shape[1] - 1))
    w_fast, w_slow = sqrt(1 - _SLOW_SHARE), sqrt(_SLOW_SHARE)
    for knot in range(len(gains)):
        common = sqrt(shared) * (w_fast * fast[knot, 0] + w_slow * slow[knot, 0])
        for row in range(gains.shape[1]):
            private = sqrt(1 - shared) * (w_fast * fast[knot, row + 1] + w_slow * slow[knot, row + 1])
            gains[knot, row] = exp(depth * (common + private) - depth**2)
    return gains
