"""The spatial filter of a potential: a beamformer aimed at the cortex, which shuns the events' artifacts."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.auto import scalp_fields
from gaitloop.decoders.auto.spatial_filters import Sources, Space, mean_covariance

_FEWEST_CHANNELS = 6
"""To tell a cortical pattern from another."""
_RIDGE, _MISFIT, _RARE = 1e-3, 0.4, 0.1
_EYE_DEPTH, _EYE_RIDGE, _EYE_MEDIANS, _FEWEST_EYE_STEPS = 0.8, 0.1, 7.5, 10


class Evoked:
    """`trials` and `idle` are (windows, channels, steps), and the filters are blind to the patterns `eyes`.

    The beamformer suppresses three things: idle, its rare large windows, which would be the false alarms, and
    what differs from event to event, such as a jolt. It is aimed at a dipole under the sensorimotor
    electrodes. The trials' own pattern replaces that only if it looks like one.
    """

    def __init__(self, trials: Array, idle: Array, eyes: Array, channels: Sequence[str], sided: bool) -> None:
        powers = _powers(idle)
        self._noise = mean_covariance(powers)
        sizes = ((Space(self._noise, ridge=_RIDGE).white @ idle) ** 2).sum(axis=(1, 2))
        self._rare = powers[sizes >= np.quantile(sizes, 1 - _RARE)].mean(axis=0)
        self._trials, self._eyes, self._channels = trials, eyes, channels
        self._fields = None
        if _can_locate(channels):
            self._fields = scalp_fields.fields(channels, scalp_fields.MIDLINE + scalp_fields.LATERAL * sided)

    def fit(self, groups: Sequence[np.ndarray]) -> tuple[Sources, Array]:
        """A filter for each group of trials, of unit variance in idle, and the patterns aimed at."""
        # With the mean left in, the filter would use an artifact to cancel the potential.
        scatter = np.concatenate([self._trials[group] - self._trials[group].mean(axis=0) for group in groups])
        space = Space(self._noise + self._rare + mean_covariance(_powers(scatter)), self._eyes, _RIDGE)
        directions = self._unit(space, np.array([self._aim(space, self._trials[group]) for group in groups]))
        return space.sources(directions), space.patterns(directions)

    def _aim(self, space: Space, trials: Array) -> Array:
        sizes = np.linalg.norm(space.white @ trials, axis=(1, 2)) + 1e-100
        mean = np.tensordot(np.minimum(1, 2 * np.median(sizes) / sizes), trials, 1) / len(trials)
        white = space.white @ mean
        if self._fields is None:
            direction = np.linalg.svd(white, full_matrices=False)[0][:, 0]
            pattern = space.patterns(direction)
            # The same sign from every fold.
            return direction * np.sign(pattern[np.abs(pattern).argmax()])
        aims = self._fields @ space.white.T
        aims /= np.linalg.norm(aims, axis=1, keepdims=True) + 1e-100
        fits = len(trials) * ((aims @ white) ** 2).sum(axis=1) / 2
        direction = np.exp(fits - fits.max()) @ aims
        course = direction @ white
        pattern = mean @ course
        pattern -= pattern.mean()
        if 1 - ((self._fields @ pattern) ** 2).max() / (pattern @ pattern + 1e-100) > _MISFIT:
            return direction
        prior = space.prior(self._channels)
        return prior @ prior @ white @ course

    def _unit(self, space: Space, directions: Array) -> Array:
        filters = directions @ space.white
        return directions / np.sqrt(np.vecdot(filters @ self._noise, filters) + 1e-100)[:, None]


@cache
def steps(length: int, width: int, stride: int) -> Array:
    """(samples, steps): from first differences to the steps between the means of neighbouring bins."""
    middles = np.arange(length - width, width - 1, -stride)[::-1]
    return np.maximum(0, 1 - np.abs(np.arange(length)[:, None] - middles) / width)


def eye_patterns(moves: Array, channels: Sequence[str]) -> Array:
    """(patterns, channels) of blinks and of sideways glances, if they stand out of (channels, steps)."""
    found = []
    if _can_locate(channels):
        left, right = scalp_fields.fields(channels, ("AF7", "AF8"), (_EYE_DEPTH,))
        white = Space(moves @ moves.T / moves.shape[1], ridge=_EYE_RIDGE).white
        for field in (left + right, left - right):
            course = white @ field @ white @ moves
            large = np.abs(course) > _EYE_MEDIANS * np.median(np.abs(course))
            if large.sum() >= _FEWEST_EYE_STEPS:
                found.append(moves[:, large] @ np.sign(course[large]))
    return np.array(found).reshape(-1, len(channels))


def _can_locate(channels: Sequence[str]) -> bool:
    return len(channels) >= _FEWEST_CHANNELS and scalp_fields.has_positions(channels)


def _powers(windows: Array) -> Array:
    return windows @ windows.swapaxes(1, 2) / windows.shape[2]
