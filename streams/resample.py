"""Causal resampling, whose result does not depend on how the signal is cut into blocks."""

import math

import numpy as np

from gaitloop.core.recording import Array

_HALF_WIDTH = 8
"""Of the kernel, in periods of the lower rate. It is also the delay: 16 ms at 500 Hz, 50 ms at 160 Hz."""
_CUTOFF = 0.42
"""As a share of the lower rate."""
_KAISER_BETA = 6.0
_PHASES = 1024
_BATCH = 256


class Resampler:
    r"""Causal resampling with a Kaiser-windowed sinc, for any ratio of rates.

    Parameters
    ----------
    rate_in, rate_out : float
        Sampling rates in Hz.

    Attributes
    ----------
    delay : float
        The group delay in seconds: 8 periods of the lower rate.

    Notes
    -----
    This is band-limited interpolation from a table of kernels [1]_, delayed so that it needs no future
    sample. Let :math:`r` be ``rate_in / rate_out``, :math:`q = \max(1, r)` and :math:`H = 8 q`. Output sample
    :math:`m` lies at the input position :math:`m r = n + p`, with :math:`n` whole and :math:`0 \le p < 1`:

    .. math:: y[m] = \frac{\sum_k h(p + k - H)\,x[n - k]}{\sum_k h(p + k - H)},
              \qquad k = 0, \dots, \lceil 2 H \rceil - 1,

    .. math:: h(d) = \operatorname{sinc}(2 c\,d / q)\;I_0\left(\beta \sqrt{\max(0, 1 - (d / H)^2)}\right).

    The cutoff :math:`c` is 0.42 of the lower rate, and the Kaiser window [2]_ has :math:`\beta = 6`. These
    values are gaitloop's choice. The phase :math:`p` is rounded to 1/1024. The denominator gives each phase a
    gain of exactly 1 at 0 Hz; otherwise an electrode offset of many millivolts would cause a ripple. Before
    the first sample, and after a gap, :math:`x` is padded with the first sample that follows.

    References
    ----------
    .. [1] J. O. Smith III, "Digital Audio Resampling Home Page", CCRMA, Stanford University.
    .. [2] J. F. Kaiser, "Digital Filters", in F. F. Kuo and J. F. Kaiser (eds.), Systems Analysis by Digital
       Computer, Wiley, 1966, pp. 218-285.
    """

    def __init__(self, rate_in: float, rate_out: float) -> None:
        self._step = rate_in / rate_out
        stretch = max(1.0, self._step)
        half = _HALF_WIDTH * stretch
        self.delay = half / rate_in
        self._taps = math.ceil(2 * half)
        offsets = np.arange(_PHASES + 1)[:, None] / _PHASES + np.arange(self._taps)[::-1] - half
        window = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (offsets / half) ** 2, 0, None)))
        kernels = np.sinc(2 * _CUTOFF * offsets / stretch) * window
        self._kernels = kernels / kernels.sum(axis=1, keepdims=True)
        self._history: Array | None = None
        self._next_in = 0

    def push(self, start: int, samples: Array) -> tuple[int, Array]:
        """Resample (channels, samples) from the index `start`. Returns both at the new rate."""
        stop = start + samples.shape[1]
        first, last = (math.ceil(index / self._step - 1e-6) for index in (start, stop))
        if stop == start:
            return first, samples
        if self._history is None or start != self._next_in:
            self._history = np.repeat(samples[:, :1], self._taps - 1, axis=1)
        padded = np.concatenate([self._history, samples], axis=1)
        self._history, self._next_in = padded[:, 1 - self._taps :].copy(), stop
        places = np.arange(first, last) * self._step
        newest = np.clip(np.floor(places + 1e-6 * self._step).astype(int), start, stop - 1)
        phases = np.rint((places - newest) * _PHASES).astype(int).clip(0, _PHASES)
        windows = np.lib.stride_tricks.sliding_window_view(padded, self._taps, axis=1)
        result = np.empty((len(samples), last - first))
        for at in range(0, last - first, _BATCH):
            part = slice(at, at + _BATCH)
            weighted = np.multiply(windows[:, newest[part] - start], self._kernels[phases[part]], order="C")
            result[:, part] = weighted.sum(axis=2)
        return first, result
