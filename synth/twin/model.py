"""What a twin knows of its person. All of it is statistics: no field holds a stretch of the recording."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array

TIME_CONSTANTS = (0.5, 2.0, 10.0, 100.0)
"""Seconds, of the processes by which power waxes and wanes."""
BLINK_STEP = 0.25
"""Seconds."""


@dataclass(frozen=True, eq=False)
class Waxing:
    r"""How the log power of each band of each source varies by itself. Rows are bands times sources.

    Notes
    -----
    Each factor and each row has its own process: a sum of `SlowNoise` with the `TIME_CONSTANTS`. With the
    factors :math:`f`, a row's own process :math:`e_i`, and :math:`v_i = e_i + \sum_k f_k\, l_{ki}`, its
    log power is

    .. math::
        u_i = \min(v_i + \mathrm{skew}_i\, (v_i^2 - \operatorname{var} v_i),\ \mathrm{ceiling}_i).

    A positive skew gives bursts, and so heavy tails. Below the parabola's vertex, :math:`u_i` is constant.
    """

    loadings: Array
    """(factors, rows)."""
    deviations: Array
    """(time constants, factors + rows): the standard deviation of each part of each process."""
    skew: Array
    """(rows,)."""
    ceiling: Array
    """(rows,)."""


@dataclass(frozen=True, eq=False)
class Ongoing:
    """The ongoing EEG: sources with fixed scalp patterns, whose power changes separately in each band."""

    frequencies: Array
    """(bands, points) Hz, evenly spaced over each band."""
    spectra: Array
    """(bands, points, sources): one-sided power density, per Hz."""
    correlations: Array
    """(bands, sources, sources)."""
    groups: np.ndarray
    """(bands,): which set of `patterns` each band has."""
    patterns: Array
    """(groups, sources, channels) µV."""
    waxing: Waxing


@dataclass(frozen=True, eq=False)
class Course:
    """A matrix of low rank over time: the sum of each row of `maps` times the same row of `waves`."""

    maps: Array
    """(parts, channels) µV for a potential, or (parts, rows) for a change of log power."""
    waves: Array
    """(parts, points), evenly spaced from `start` to `stop`."""
    start: float
    stop: float
    """Seconds from an event, or shares of a stride."""
    size_jitter: float = 0.0
    """The standard deviation of its size across trials, as a share of the mean."""
    latency_jitter: float = 0.0
    """Seconds."""

    @cached_property
    def points(self) -> Array:
        return np.linspace(self.start, self.stop, self.waves.shape[1])

    def varied(self, size: float, shift: float = 0.0) -> "Course":
        """One trial, which is `shift` seconds late."""
        return replace(self, waves=size * self.waves, start=self.start + shift, stop=self.stop + shift)

    def at(self, lags: Array) -> Array:
        """The waves at these lags, of shape (parts, lags), and 0 outside them."""
        rows = [np.interp(lags, self.points, wave, left=0.0, right=0.0) for wave in self.waves]
        return np.reshape(rows, (len(rows), len(lags)))


@dataclass(frozen=True, eq=False)
class Burst:
    """Noise from `low` to `high` Hz, whose RMS follows `envelope`. Each part has its own noise."""

    envelope: Course
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Response:
    """What follows a cue or a stimulus, comes with a movement, or repeats with each stride."""

    potential: Course
    power: Course
    """In a state, its last value lasts until the next cue."""
    trials: int
    bursts: tuple[Burst, ...] = ()
    pattern_change: Array = field(default_factory=lambda: np.zeros((0, 0, 0)))
    """Empty, or added to `Ongoing.patterns` in proportion to the first part of `power`."""
    blink_rates: Array = field(default_factory=lambda: np.ones(0))
    """Factors on the rate of blinks, for each `BLINK_STEP` of `power`."""


@dataclass(frozen=True, eq=False)
class EyeBlinks:
    shape: Course
    rate: float
    """Per second."""


@dataclass(frozen=True, eq=False)
class Mains:
    frequencies: Array
    """(lines,) Hz."""
    amplitudes: Array
    """(2, lines, channels) µV of the cosine and of the sine."""


@dataclass(frozen=True, eq=False)
class Gait:
    stride: Response
    """Over one stride, from a left heel strike."""
    speed: float
    """m/s, at which the person is taken to have walked."""


@dataclass(frozen=True, eq=False)
class TwinModel:
    channels: tuple[str, ...]
    rate: float
    """Hz, of the recording."""
    offsets: Array
    """(channels,) µV."""
    ongoing: Ongoing
    responses: dict[str, Response]
    """By the label of the task."""
    blinks: EyeBlinks | None
    mains: Mains
    gait: Gait | None
    walks: bool
    """Whether the ongoing EEG was recorded in walking, so that it already holds the effects of walking."""
    seed: int
    """Draws the parts that are assumed, so that they stay the same in every session."""
    origin: dict[str, Any] = field(default_factory=dict)
    """What it was fitted to, as JSON values."""

    def require(self, channels: Sequence[str]) -> None:
        if absent := [name for name in channels if name not in self.channels]:
            raise GaitloopError(
                f"The twin has no {', '.join(absent[:12])}{' and more' * (len(absent) > 12)}, because the "
                "person was not recorded there. "
                f"Choose the `montage` from its channels: {' '.join(self.channels)}."
            )
