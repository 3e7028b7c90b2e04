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
    """A windowed sinc that ends at the newest input sample. Any ratio of rates will do."""

    def __init__(self, rate_in: float, rate_out: float) -> None:
        self._step = rate_in / rate_out
        stretch = max(1.0, self._step)
        half = _HALF_WIDTH * stretch
        self.delay = half / rate_in
        self._taps = math.ceil(2 * half)
        offsets = np.arange(_PHASES + 1)[:, None] / _PHASES + np.arange(self._taps)[::-1] - half
        window = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (offsets / half) ** 2, 0, None)))
        kernels = np.sinc(2 * _CUTOFF * offsets / stretch) * window
        # Every phase passes a constant exactly, or an electrode's offset of many millivolts would ripple.
        self._kernels = kernels / kernels.sum(axis=1, keepdims=True)
        self._history: Array | None = None
        self._next_in = 0

    def push(self, start: int, samples: Array) -> tuple[int, Array]:
        """The start and samples at the new rate. After a gap the filter starts afresh."""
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
