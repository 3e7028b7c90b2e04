"""The signals that react to the loop. Each is a lane: one time course with one pattern over the scalp.

A lane's drive is a level, which glides towards its target, plus waveforms that were laid down ahead of time.
A plain lane plays its drive. An oscillating lane plays a carrier with the drive as its log amplitude.
One compiled loop renders all lanes, sample by sample, so the result does not depend on the block size.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, exp, isnan

import numpy as np
from numba import njit
from numpy.typing import NDArray

from gaitloop.core.recording import Array
from gaitloop.synth.noise import CHUNK

LONGEST_WAVEFORM = 6.0
"""Seconds."""


@dataclass(frozen=True, slots=True)
class Lanes:
    """A component's lanes, before the mixer is built."""

    component: str
    patterns: Array
    """(lanes, sites) µV for a drive of 1."""
    carrier: Callable[[], Array] | None = None
    """Gives the next (CHUNK, lanes) by which the lanes are multiplied."""
    oscillating: bool = False
    glide: float = 0.2
    """Seconds: time constant with which a level follows its target."""


class Mixer:
    def __init__(self, rate: float) -> None:
        self.rate = rate
        self.position = 0
        """Samples rendered so far."""
        self.groups: list[tuple[slice, Lanes]] = []
        self._count = 0

    def open(self, lanes: Lanes) -> int:
        """Add lanes, and return the number of the first."""
        first, self._count = self._count, self._count + len(lanes.patterns)
        self.groups.append((slice(first, self._count), lanes))
        return first

    def build(self, referencing: Array) -> None:
        """Call once, when all lanes are open."""
        each = [lanes for _, lanes in self.groups for _ in lanes.patterns]
        self.patterns = np.vstack([lanes.patterns for _, lanes in self.groups]) @ referencing.T
        self._oscillating = np.flatnonzero([lanes.oscillating for lanes in each])
        self._state = np.zeros((3, self._count))
        self._state[2] = [1 - exp(-1 / (self.rate * lanes.glide)) for lanes in each]
        self._ring = CHUNK * (ceil(LONGEST_WAVEFORM * self.rate / CHUNK) + 2)
        self.waves = np.zeros((self._ring, self._count))
        self._targets = np.full((CHUNK, self._count), np.nan)
        self._aimed = np.zeros(CHUNK, dtype=np.bool_)
        self._carriers = np.ones((CHUNK, self._count))

    @property
    def cursor(self) -> int:
        """The row of `waves` that is rendered next. A chunk never wraps around its end."""
        return self.position % self._ring

    def sample_at(self, time: float) -> int:
        """The first sample at or after a time."""
        return ceil(time * self.rate - 1e-6)

    def lags(self, time: float, duration: float) -> Array:
        """Seconds since `time` of the samples that a waveform which starts then would cover."""
        first = self.sample_at(time)
        return np.arange(first, first + ceil(min(duration, LONGEST_WAVEFORM) * self.rate)) / self.rate - time

    def add(self, lane: int, time: float, waveforms: Array) -> None:
        """Lay waveforms, one a row, on the lanes from `lane` on. What is already past is left out."""
        first = self.sample_at(time)
        waveforms = np.atleast_2d(waveforms)[:, max(0, self.position - first) :]
        start = max(first, self.position) % self._ring
        _lay(self.waves, start, lane, np.ascontiguousarray(waveforms))

    def aim(self, lane: int, time: float, level: float) -> None:
        """Set a lane's target from a time within the chunk being rendered."""
        sample = max(self.sample_at(time), self.position) % CHUNK
        self._targets[sample, lane], self._aimed[sample] = level, True

    def next_chunk(self) -> None:
        for rows, lanes in self.groups:
            if lanes.carrier:
                self._carriers[:, rows] = lanes.carrier()

    def render(self, ambient: Array, samples: int) -> tuple[Array, Array]:
        """The next (samples, channels) on top of the chunk's `ambient`, and the lanes' (samples, lanes)."""
        courses = _play(
            self.waves,
            self.cursor,
            self._targets,
            self._aimed,
            self._carriers,
            self._oscillating,
            self._state,
            samples,
        )
        eeg = _project(courses, self.patterns, ambient, self.position % CHUNK)
        self.position += samples
        return eeg, courses


@njit(cache=True)
def _lay(waves: Array, start: int, first_lane: int, waveforms: Array) -> None:
    for i in range(waveforms.shape[1]):
        row = (start + i) % len(waves)
        for lane in range(len(waveforms)):
            waves[row, first_lane + lane] += waveforms[lane, i]


@njit(cache=True)
def _play(
    waves: Array,
    cursor: int,
    targets: Array,
    aimed: NDArray[np.bool_],
    carriers: Array,
    oscillating: NDArray[np.intp],
    state: Array,
    samples: int,
) -> Array:
    lanes, offset = waves.shape[1], cursor % len(targets)
    levels, goals, paces = state[0], state[1], state[2]
    courses, drives, gains = np.empty((samples, lanes)), np.zeros(lanes), np.ones(lanes)
    for i in range(samples):
        course, wave, carrier = courses[i], waves[cursor + i], carriers[offset + i]
        if aimed[offset + i]:
            aimed[offset + i] = False
            for lane in range(lanes):
                if not isnan(targets[offset + i, lane]):
                    goals[lane], targets[offset + i, lane] = targets[offset + i, lane], np.nan
        for lane in range(lanes):
            gap = goals[lane] - levels[lane]
            levels[lane] = goals[lane] if abs(gap) < 1e-5 else levels[lane] + paces[lane] * gap
        for lane in range(lanes):
            course[lane] = levels[lane] + wave[lane]
            wave[lane] = 0.0
        for lane in oscillating:
            if course[lane] != drives[lane]:
                drives[lane], gains[lane] = course[lane], exp(min(course[lane], 8.0))
            course[lane] = gains[lane]
        for lane in range(lanes):
            course[lane] *= carrier[lane]
    return courses


@njit(cache=True)
def _project(courses: Array, patterns: Array, ambient: Array, offset: int) -> Array:
    """Unlike a BLAS product, it adds in an order that does not depend on the number of samples."""
    (samples, lanes), channels = courses.shape, patterns.shape[1]
    eeg = np.empty((samples, channels))
    for i in range(samples):
        total = eeg[i]
        for channel in range(channels):
            total[channel] = ambient[offset + i, channel]
        for lane in range(0, lanes - 3, 4):
            a, b, c, d = courses[i, lane], courses[i, lane + 1], courses[i, lane + 2], courses[i, lane + 3]
            if a != 0.0 or b != 0.0 or c != 0.0 or d != 0.0:
                for channel in range(channels):
                    total[channel] += (a * patterns[lane, channel] + b * patterns[lane + 1, channel]) + (
                        c * patterns[lane + 2, channel] + d * patterns[lane + 3, channel]
                    )
        for lane in range(lanes - lanes % 4, lanes):
            for channel in range(channels):
                total[channel] += courses[i, lane] * patterns[lane, channel]
    return eeg
