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
    """Gives the next (lanes, CHUNK) by which the lanes are multiplied."""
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
        self._oscillating = np.array([lanes.oscillating for lanes in each])
        self._state = np.zeros((3, self._count))
        self._state[2] = [1 - exp(-1 / (self.rate * lanes.glide)) for lanes in each]
        self._ring = CHUNK * (ceil(LONGEST_WAVEFORM * self.rate / CHUNK) + 2)
        self.waves = np.zeros((self._count, self._ring))
        self._targets = np.full((self._count, CHUNK), np.nan)
        self._carriers = np.ones((self._count, CHUNK))

    @property
    def cursor(self) -> int:
        """The column of `waves` that is rendered next. A chunk never wraps around its end."""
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
        rows, fits = slice(lane, lane + len(waveforms)), min(waveforms.shape[1], self._ring - start)
        self.waves[rows, start : start + fits] += waveforms[:, :fits]
        if fits < waveforms.shape[1]:
            self.waves[rows, : waveforms.shape[1] - fits] += waveforms[:, fits:]

    def aim(self, lane: int, time: float, level: float) -> None:
        """Set a lane's target from a time within the chunk being rendered."""
        self._targets[lane, max(self.sample_at(time), self.position) % CHUNK] = level

    def next_chunk(self) -> None:
        for rows, lanes in self.groups:
            if lanes.carrier:
                self._carriers[rows] = lanes.carrier()

    def render(self, ambient: Array, samples: int) -> tuple[Array, Array]:
        """The next (channels, samples) on top of the chunk's `ambient`, and the lanes' own time courses."""
        courses = _play(
            self.waves, self.cursor, self._targets, self._carriers, self._oscillating, self._state, samples
        )
        eeg = _project(courses, self.patterns, ambient, self.position % CHUNK)
        self.position += samples
        return eeg, courses


@njit(cache=True)
def _play(
    waves: Array,
    cursor: int,
    targets: Array,
    carriers: Array,
    oscillating: NDArray[np.bool_],
    state: Array,
    samples: int,
) -> Array:
    courses = np.empty((len(waves), samples))
    offset = cursor % targets.shape[1]
    for lane in range(len(waves)):
        level, target, pace = state[0, lane], state[1, lane], state[2, lane]
        for i in range(samples):
            if not isnan(targets[lane, offset + i]):
                target = targets[lane, offset + i]
                targets[lane, offset + i] = np.nan
            if level != target:
                level = target if abs(target - level) < 1e-9 else level + pace * (target - level)
            drive = level + waves[lane, cursor + i]
            waves[lane, cursor + i] = 0.0
            if oscillating[lane]:
                drive = exp(min(drive, 8.0))
            courses[lane, i] = drive * carriers[lane, offset + i]
        state[0, lane], state[1, lane] = level, target
    return courses


@njit(cache=True)
def _project(courses: Array, patterns: Array, ambient: Array, offset: int) -> Array:
    channels, samples = patterns.shape[1], courses.shape[1]
    eeg = np.empty((channels, samples))
    total = np.empty(channels)
    for i in range(samples):
        for channel in range(channels):
            total[channel] = ambient[offset + i, channel]
        for lane in range(len(patterns)):
            value = courses[lane, i]
            if value != 0.0:
                for channel in range(channels):
                    total[channel] += value * patterns[lane, channel]
        for channel in range(channels):
            eeg[channel, i] = total[channel]
    return eeg
