"""The spatial filter of a potential: a beamformer aimed at the cortex, which shuns the events' artifacts."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders import cortex
from gaitloop.decoders.sources import Sources, Space, mean_covariance

_FEWEST_CHANNELS = 6
"""To tell a cortical pattern from another."""
_EVENT_WEIGHT, _RIDGE, _MISFIT = 1.0, 1e-3, 0.4


class Evoked:
    """`trials` and `idle` are (windows, channels, steps).

    The covariance holds the events too, so what follows them from anywhere but the source is suppressed.
    The source is a dipole under the sensorimotor electrodes. The trials' own pattern replaces it only if it
    looks like one.
    """

    def __init__(self, trials: Array, idle: Array, channels: Sequence[str], sided: bool) -> None:
        self._noise = mean_covariance(idle @ idle.swapaxes(1, 2)) / idle.shape[2]
        self._trials, self._channels = trials, channels
        self._powers = trials @ trials.swapaxes(1, 2) / trials.shape[2]
        self._fields = None
        if len(channels) >= _FEWEST_CHANNELS and cortex.has_positions(channels):
            self._fields = cortex.fields(channels, cortex.MIDLINE + cortex.LATERAL * sided)

    def fit(self, groups: Sequence[np.ndarray]) -> tuple[Sources, Array]:
        """A filter for each group of trials, with unit variance in idle, and the groups' scalp patterns."""
        during = mean_covariance(self._powers[np.any(groups, axis=0)])
        space = Space(self._noise + _EVENT_WEIGHT * during, ridge=_RIDGE)
        directions, patterns = zip(*(self._aim(space, self._trials[group]) for group in groups), strict=True)
        return space.sources(self._unit(space, np.array(directions))), np.array(patterns)

    def _aim(self, space: Space, trials: Array) -> tuple[Array, Array]:
        sizes = np.linalg.norm(space.white @ trials, axis=(1, 2)) + 1e-100
        mean = np.tensordot(np.minimum(1, 2 * np.median(sizes) / sizes), trials, 1) / len(trials)
        white = space.white @ mean
        if self._fields is None:
            direction = np.linalg.svd(white, full_matrices=False)[0][:, 0]
            pattern = space.patterns(direction)
            # The same sign from every fold.
            return direction * np.sign(pattern[np.abs(pattern).argmax()]), pattern
        aims = self._fields @ space.white.T
        aims /= np.linalg.norm(aims, axis=1, keepdims=True) + 1e-100
        fits = len(trials) * ((aims @ white) ** 2).sum(axis=1) / 2
        direction = np.exp(fits - fits.max()) @ aims
        course = direction @ white
        pattern = mean @ course
        pattern -= pattern.mean()
        misfit = 1 - ((self._fields @ pattern) ** 2).max() / (pattern @ pattern + 1e-100)
        self.misfit = misfit
        if misfit < _MISFIT:
            prior = space.prior(self._channels)
            direction = prior @ prior @ white @ course
        return direction, pattern / (np.linalg.norm(course) + 1e-100)

    def _unit(self, space: Space, directions: Array) -> Array:
        filters = directions @ space.white
        return directions / np.sqrt(np.vecdot(filters @ self._noise, filters) + 1e-100)[:, None]


@cache
def steps(length: int, width: int, stride: int) -> Array:
    """(samples, steps): from first differences to the steps between the means of neighbouring bins."""
    middles = np.arange(length - width, width - 1, -stride)[::-1]
    return np.maximum(0, 1 - np.abs(np.arange(length)[:, None] - middles) / width)
