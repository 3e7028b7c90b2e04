"""Compiled loops over samples.

Signals have shape (n_hops, n_channels, n_hop_samples). States are changed in place.
"""

import numpy as np

from gaitloop.core.filters import sosfilt_in_place
from gaitloop.core.jit import njit
from gaitloop.core.recording import Array

_MAX_MICROVOLTS = 1e9
"""No amplifier gives more. Larger values count as missing, so that no square overflows."""


@njit(cache=True)
def split_into_hops(
    eeg: Array, picks: np.ndarray, hop: int, offset: Array, last: Array
) -> tuple[Array, np.ndarray]:
    """Cut (n_channels, n_times) into hops, subtract each channel's first value, and fill missing samples.

    One NaN would spoil a running filter for good, so the last number is held over it. Also returns which hops
    have no signal: a quarter or more of their values are missing, or no value changed.
    """
    hops = eeg.shape[1] // hop
    out = np.empty((hops, len(picks), hop))
    no_signal = np.empty(hops, np.bool_)
    for h in range(hops):
        missing, changed = 0, False
        for c in range(len(picks)):
            held, zero = last[c], offset[c]
            for t in range(hop):
                value = eeg[picks[c], h * hop + t]
                if abs(value) < _MAX_MICROVOLTS:
                    if zero != zero:
                        zero = value
                    changed |= value - zero != held
                    held = value - zero
                else:
                    missing += 1
                out[h, c, t] = held
            last[c], offset[c] = held, zero
        no_signal[h] = not changed or 4 * missing >= hop * len(picks)
    return out, no_signal


@njit(cache=True)
def filter_bank(signal: Array, sos: Array, state: Array) -> Array:
    """Apply `sos`, shape (n_bands, n_sections, 6). `state` has shape (n_bands, n_sections, 2, n_channels)."""
    hops, channels, samples = signal.shape
    out = np.empty((hops, len(sos) * channels, samples))
    work = np.empty((samples, channels))
    for h in range(hops):
        for band in range(len(sos)):
            for c in range(channels):
                for t in range(samples):
                    work[t, c] = signal[h, c, t]
            sosfilt_in_place(work, sos[band], state[band])
            for c in range(channels):
                for t in range(samples):
                    out[h, band * channels + c, t] = work[t, c]
    return out


@njit(cache=True)
def h_infinity(
    signal: Array, reference: Array, weights: Array, covariance: Array, gamma: float, q: float
) -> Array:
    """The recursion of `HInfinity`. `reference` has shape (n_hops, n_references, n_hop_samples)."""
    hops, channels, samples = signal.shape
    count = reference.shape[1]
    out = np.empty_like(signal)
    beta = 1 - 1 / gamma**2
    gain, error = np.empty(count), np.empty(channels)
    for h in range(hops):
        for t in range(samples):
            scale = 1.0
            for c in range(channels):
                error[c] = signal[h, c, t]
            for i in range(count):
                gain[i] = 0.0
                for j in range(count):
                    gain[i] += covariance[i, j] * reference[h, j, t]
                value = reference[h, i, t]
                scale += beta * value * gain[i]
                for c in range(channels):
                    error[c] -= weights[i, c] * value
            for i in range(count):
                step = gain[i] / scale
                for c in range(channels):
                    weights[i, c] += step * error[c]
                for j in range(count):
                    covariance[i, j] -= beta * gain[i] * gain[j] / scale
                covariance[i, i] += q
            for c in range(channels):
                out[h, c, t] = error[c]
    return out
