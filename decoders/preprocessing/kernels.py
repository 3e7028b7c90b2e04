"""Per-sample recurrences. Signals are (hops, channels, samples), and states are changed in place."""

import numpy as np
from numba import njit

from gaitloop.core.filters import sosfilt_in_place
from gaitloop.core.recording import Array

MOST_MICROVOLTS = 1e9
"""No amplifier gives more. Larger values count as missing, so that no square overflows."""


@njit(cache=True)
def take_in(eeg: Array, rows: np.ndarray, hop: int, offset: Array, last: Array) -> tuple[Array, np.ndarray]:
    """Cut (channels, samples) into hops, less each channel's first value, holding over missing samples.

    Also tells which hops are dead: a quarter of their values are missing, or none changed.
    """
    hops = eeg.shape[1] // hop
    out = np.empty((hops, len(rows), hop))
    dead = np.empty(hops, np.bool_)
    for h in range(hops):
        missing, changed = 0, False
        for c in range(len(rows)):
            held, zero = last[c], offset[c]
            for t in range(hop):
                value = eeg[rows[c], h * hop + t]
                if abs(value) < MOST_MICROVOLTS:
                    if zero != zero:
                        zero = value
                    changed |= value - zero != held
                    held = value - zero
                else:
                    missing += 1
                out[h, c, t] = held
            last[c], offset[c] = held, zero
        dead[h] = not changed or 4 * missing >= hop * len(rows)
    return out, dead


@njit(cache=True)
def filter_bank(signal: Array, sections: Array, state: Array) -> Array:
    """Takes (bands, sections, 6), with state (bands, sections, 2, channels). Bands are stacked."""
    hops, channels, samples = signal.shape
    out = np.empty((hops, len(sections) * channels, samples))
    work = np.empty((samples, channels))
    for h in range(hops):
        for band in range(len(sections)):
            for c in range(channels):
                for t in range(samples):
                    work[t, c] = signal[h, c, t]
            sosfilt_in_place(work, sections[band], state[band])
            for c in range(channels):
                for t in range(samples):
                    out[h, band * channels + c, t] = work[t, c]
    return out


@njit(cache=True)
def h_infinity(
    signal: Array, reference: Array, weights: Array, spread: Array, gamma: float, q: float
) -> Array:
    """Subtract what the reference (hops, references, samples) predicts, and adapt `weights` and `spread`."""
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
                    gain[i] += spread[i, j] * reference[h, j, t]
                value = reference[h, i, t]
                scale += beta * value * gain[i]
                for c in range(channels):
                    error[c] -= weights[i, c] * value
            for i in range(count):
                step = gain[i] / scale
                for c in range(channels):
                    weights[i, c] += step * error[c]
                for j in range(count):
                    spread[i, j] -= beta * gain[i] * gain[j] / scale
                spread[i, i] += q
            for c in range(channels):
                out[h, c, t] = error[c]
    return out
