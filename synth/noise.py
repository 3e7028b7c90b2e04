"""Noise generators. They always make chunks of one size, so the noise does not depend on how it is read.

The filters are designed here, because importing `scipy.signal` takes longer than a short synthesis.
"""

from functools import cache
from math import cos, exp, pi, sqrt, tan
from statistics import NormalDist

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from gaitloop.core.filters import sosfilt_in_place
from gaitloop.core.jit import njit
from gaitloop.core.recording import Array

CHUNK = 1024
"""Samples."""

_KNOT_SPACING = 32
_KNOTS = CHUNK // _KNOT_SPACING
_SLOW_SHARE = 0.15
_POLES = 6
_PER_WORD = 4
"""Normal numbers that a generator's 64 bits give."""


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
        self._decay = _decay(seconds, rate)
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
        self._rng, self._words = rng, 2 * _KNOTS * (rows + 1) // _PER_WORD
        self._last = rng.standard_normal((2, rows + 1))
        self._constants = _decay(0.8, rate), _decay(40.0, rate), float(depth), float(shared)

    def knots(self) -> Array:
        """The next gains at the knots, of shape (CHUNK / 32 + 1, rows)."""
        return _gains(_normal_quantiles(), _bits(self._rng, self._words), self._last, *self._constants)

    def chunk(self) -> Array:
        """The next gains, of shape (CHUNK, rows)."""
        return interpolate(self.knots())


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
        bits = _bits(self._rng, CHUNK * self._state.shape[2] // _PER_WORD)
        return _colour(_normal_quantiles(), bits, self._sections, self._state, self._envelope.knots())


def white(rng: Generator, samples: int, rows: int) -> Array:
    """Standard normal (samples, rows). Looking up 65,536 quantiles is several times faster than drawing."""
    return _look_up(_normal_quantiles(), _bits(rng, samples * rows // _PER_WORD)).reshape(samples, rows)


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
    warped = np.tan(pi * np.array([low, high]) / rate)
    analog = np.roots([1, (warped[1] - warped[0]) * (1 + 1j) / sqrt(2), warped.prod()])
    poles = (1 + analog) / (1 - analog)
    sections = np.array([[1, 0, -1, 1, -2 * pole.real, abs(pole) ** 2] for pole in poles])
    return _unit_power(sections, rate, low / 4, rate / 2)


def peak_filter(frequency: float, bandwidth: float, height: float, rate: float) -> Array:
    r"""One section, :math:`1 + \mathrm{height} \cdot H(z)`, for a resonator :math:`H` with a gain of 1."""
    gain = 1 / (1 + tan(pi * bandwidth / rate))
    numerator = (1 - gain) * np.array([1, 0, -1])
    denominator = np.array([1, -2 * gain * cos(2 * pi * frequency / rate), 2 * gain - 1])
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
    roots = np.exp(-2 * pi * np.array([zeros, poles]) / rate)
    # Roots that lie far apart share a section, which keeps rounding errors small.
    sections = np.array(
        [np.hstack([np.poly(each[[k, -1 - k]]) for each in roots]) for k in range(_POLES // 2)]
    )
    return _unit_power(sections, rate, 1.0, 40.0)


def _decay(seconds: float, rate: float) -> float:
    return exp(-_KNOT_SPACING / (rate * seconds))


def _bits(rng: Generator, words: int) -> NDArray[np.uint16]:
    return rng.bit_generator.random_raw(words).view(np.uint16)


def _unit_power(sections: Array, rate: float, low: float, high: float) -> Array:
    frequencies = np.geomspace(low, high, 1500)
    delays = np.exp(-2j * np.pi * np.arange(3)[:, None] * frequencies / rate)
    density = np.abs(((sections[:, :3] @ delays) / (sections[:, 3:] @ delays)).prod(axis=0)) ** 2
    sections[0, :3] /= np.sqrt(np.trapezoid(density, frequencies) * 2 / rate)
    return sections


@cache
def _normal_quantiles() -> NDArray[np.float32]:
    lower = np.fromiter(map(NormalDist().inv_cdf, ((np.arange(2**15) + 0.5) / 2**16).tolist()), np.float32)
    return np.concatenate([lower, -lower[::-1]])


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
def _colour(
    table: NDArray[np.float32], bits: NDArray[np.uint16], sections: Array, state: Array, knots: Array
) -> Array:
    """One stretch between two knots at a time, which stays in the processor's cache through all steps."""
    rows = knots.shape[1]
    values, size = np.empty(len(bits)), _KNOT_SPACING * rows
    noise = values.reshape(CHUNK, rows)
    for knot in range(_KNOTS):
        some, drawn = values[knot * size : (knot + 1) * size], bits[knot * size : (knot + 1) * size]
        for i in range(size):
            some[i] = table[drawn[i]]
        stretch, old, new = (
            noise[knot * _KNOT_SPACING : (knot + 1) * _KNOT_SPACING],
            knots[knot],
            knots[knot + 1],
        )
        sosfilt_in_place(stretch, sections, state)
        for i in range(_KNOT_SPACING):
            for row in range(rows):
                stretch[i, row] *= old[row] + i / _KNOT_SPACING * (new[row] - old[row])
    return noise


@njit(cache=True)
def _gains(
    table: NDArray[np.float32],
    bits: NDArray[np.uint16],
    last: Array,
    fast_decay: float,
    slow_decay: float,
    depth: float,
    shared: float,
) -> Array:
    """`last` holds the fast and the slow processes. Column 0 of both is the part that all rows share."""
    noise = _look_up(table, bits).reshape(2, _KNOTS, last.shape[1])
    fast, slow = _autoregress(noise[0], last[0], fast_decay), _autoregress(noise[1], last[1], slow_decay)
    gains = np.empty((len(fast), fast.shape[1] - 1))
    w_fast, w_slow = sqrt(1 - _SLOW_SHARE), sqrt(_SLOW_SHARE)
    for knot in range(len(gains)):
        common = sqrt(shared) * (w_fast * fast[knot, 0] + w_slow * slow[knot, 0])
        for row in range(gains.shape[1]):
            private = sqrt(1 - shared) * (w_fast * fast[knot, row + 1] + w_slow * slow[knot, row + 1])
            gains[knot, row] = exp(depth * (common + private) - depth**2)
    return gains
