"""The spatial filter of a potential, with the artifacts that follow the same events taken out."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.core.seeds import generator
from gaitloop.decoders import cortex
from gaitloop.decoders.sources import Space, mean_covariance

_FEWEST_CHANNELS = 8
"""To tell a cortical pattern from another."""
_CLEAR, _MISFIT = 1.5, 0.3
_SIGN_FLIPS = 8


class Evoked:
    """`trials` and `idle` are (windows, channels, steps)."""

    def __init__(self, trials: Array, labels: np.ndarray, idle: Array, channels: Sequence[str]) -> None:
        noise = mean_covariance(idle @ idle.swapaxes(1, 2)) / idle.shape[2]
        self.artifacts = np.zeros((0, len(channels)))
        """Scalp patterns, as rows."""
        if len(channels) >= _FEWEST_CHANNELS and cortex.has_positions(channels):
            space = Space(noise)
            found = space.patterns(_event_related(space.white @ trials, labels))
            self.artifacts = _not_cortical(found[: len(channels) // 2], channels)
        self.space = Space(noise, self.artifacts)
        self._prior = self.space.prior(channels)
        self._trials = _tamed(self.space.white @ trials)

    def direction(self, chosen: np.ndarray, like: Array | None = None) -> Array:
        """In `space`, that of the mean of the chosen trials. Its sign follows `like`, or else the mean's sum."""
        mean = self._prior @ self._trials[chosen].mean(axis=0)
        direction = self._prior @ np.linalg.svd(mean, full_matrices=False)[0][:, 0]
        agreement = -direction @ mean.sum(axis=1) if like is None else direction @ like
        return direction / np.linalg.norm(direction) * (-1 if agreement < 0 else 1)


@cache
def steps(length: int, width: int, stride: int) -> Array:
    """(samples, steps): from first differences to the steps between the means of neighbouring bins."""
    middles = np.arange(length - width, width - 1, -stride)[::-1]
    return np.maximum(0, 1 - np.abs(np.arange(length)[:, None] - middles) / width)


def _tamed(trials: Array) -> Array:
    """No trial counts for more than twice the usual size."""
    sizes = np.linalg.norm(trials, axis=(1, 2), keepdims=True) + 1e-100
    return trials * np.minimum(1, 2 * np.median(sizes) / sizes)


def _event_related(trials: Array, labels: np.ndarray) -> Array:
    """The whitened directions in which the trials have a clear mean or clearly more power, strongest first."""
    trials = _tamed(trials)

    def of_means(signs: np.ndarray) -> Array:
        means = [np.tensordot(signs * (labels == label), trials, 1) for label in np.unique(labels)]
        return sum(mean @ mean.T for mean in means) / trials[:, 0].size

    power = (trials @ trials.swapaxes(1, 2)).mean(axis=0) / trials.shape[2]
    values, axes = np.linalg.eigh(power)
    usual = max(np.median(values), 1.0)
    # The edge of Marchenko and Pastur's law, for steps of which every second is independent.
    edge = usual * (1 + np.sqrt(2 * len(power) / trials[:, 0].size)) ** 2
    flips = generator(0, "sign flips").choice([-1.0, 1.0], (_SIGN_FLIPS, len(trials)))
    even = axes * np.minimum(1, edge / np.maximum(values, 1e-100)) ** 0.5 @ axes.T
    chance = np.mean([np.linalg.eigvalsh(even @ of_means(signs) @ even)[-1] for signs in flips]) + 1e-100
    excess = axes * np.maximum(values / edge - 1, 0) @ axes.T
    values, axes = np.linalg.eigh(2 * excess + of_means(np.ones(len(trials))) / chance)
    return axes[:, values > _CLEAR].T[::-1]


def _not_cortical(patterns: Array, channels: Sequence[str]) -> Array:
    """The part of the patterns' span that no source in sensorimotor cortex explains, found as in MUSIC."""
    fields = cortex.fields(channels, cortex.MIDLINE + cortex.LATERAL)
    while len(patterns):
        basis = np.linalg.qr(patterns.T)[0]
        fits = ((fields @ basis) ** 2).sum(axis=1)
        if 1 - fits.max() > _MISFIT * (1 - len(patterns) / (len(channels) - 1)):
            break
        mixture = np.linalg.lstsq(patterns.T, fields[fits.argmax()])[0]
        patterns = np.linalg.svd(mixture[None])[2][1:] @ patterns
    return patterns
