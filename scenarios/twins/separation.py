r"""Sizes the contrast between two states, so that the twin's states separate as well as the person's.

Notes
-----
A measured contrast holds noise, which would be signal in a twin. A shrunk one is too small, and the twin's
sources are simpler than a brain's. So each value of the contrast gets a gain :math:`e^{g}`, where :math:`g`
is the sum of a part for all values, and parts for its kind, its band, its source and itself. The parts
minimise

.. math::
    \sum_j \big( \Phi(d_j / 2) - \Phi(\hat d_j / 2) \big)^2 / \sigma^2 + \sum_k g_k^2 / s_k^2,

where :math:`d_j` and :math:`\hat d_j` are the separations of probe :math:`j` in the twin and in the person.
:math:`\Phi(d / 2)` is the accuracy that belongs to a separation. No gain changes a sign.
"""

from collections.abc import Iterator
from math import ceil

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize
from scipy.sparse import csr_array, hstack
from scipy.special import ndtr

from gaitloop.core.recording import Array
from gaitloop.scenarios.twins.contrast import Contrast
from gaitloop.scenarios.twins.probes import (
    RANGES,
    RATE,
    LabelledSeconds,
    draw_probes,
    noise_terms,
    separation,
)
from gaitloop.scenarios.twins.timeline import Timeline
from gaitloop.synth.mixer import Mixer
from gaitloop.synth.noise import CHUNK
from gaitloop.synth.twin.model import Ongoing
from gaitloop.synth.twin_signals.ongoing import OngoingEeg

_SIMULATED = 1400.0  # s
_ACCURACY_ERROR = 0.04
_SHARED_SPREAD, _KIND_SPREAD, _BAND_SPREAD, _SOURCE_SPREAD, _OWN_SPREAD = 1.5, 0.4, 0.4, 0.3, 0.25
"""Of the parts of a log gain."""
_MAX_LOG_GAIN = 2.0
_MAX_CHANGE = 6.0
"""Of a log power."""

Ranges = dict[tuple[float, float], Array]


def size_contrast(
    contrast: Contrast,
    size_jitter: float,
    ongoing: Ongoing,
    timeline: Timeline,
    seconds: LabelledSeconds,
    electrodes: dict[int, Array],
    rng: Generator,
) -> Contrast:
    """`electrodes` has the position of each row of the timeline that is to be probed."""
    rows, length = list(electrodes), timeline.seconds
    output = np.eye(len(timeline.eeg))[rows]
    person = seconds.cut(timeline.eeg[rows], length)
    probes = list(draw_probes(person, np.array([*electrodes.values()]), timeline.rate / 2, rng))
    targets = ndtr([separation(probe.features(person[probe.band]), seconds) / 2 for probe in probes])

    seed, sessions = int(rng.integers(2**62)), ceil(_SIMULATED / length)
    nothing = Contrast(0 * contrast.power, 0 * contrast.mixing)
    idle = [seconds.cut(eeg, length) for eeg in _simulate(ongoing, output, nothing, length, sessions, seed)]
    active = seconds.cut(next(_simulate(ongoing, output, contrast, length, 1, seed)), length)
    covariances, gains = _Covariances(ongoing, output), _Gains(contrast, ongoing.groups)
    at_rest, at_first = covariances.of(nothing), covariances.of(contrast)
    terms = []
    for probe in probes:
        features = [probe.features(session[probe.band]) for session in idle]
        inverse, spread, chance = noise_terms(features, seconds)
        # Short windows respond less than the mean covariance. The same noise with the contrast says how much.
        origin = probe.linearised(at_rest[probe.band])[0]
        seen = (probe.features(active[probe.band]) - features[0]).mean(axis=0)
        expected = probe.linearised(at_first[probe.band])[0] - origin
        scale = (seen @ inverse @ seen + 1e-12) / (expected @ inverse @ expected + 1e-12)
        terms.append((origin, scale * inverse, scale * spread, chance))

    def cost(parts: Array) -> tuple[float, Array]:
        matrices = covariances.of(now := gains.apply(parts))
        gradients, total = {band: np.zeros_like(each) for band, each in matrices.items()}, parts @ parts / 2
        for probe, target, (origin, inverse, spread, chance) in zip(probes, targets, terms, strict=True):
            features, pull_back = probe.linearised(matrices[probe.band])
            weights, noise = inverse @ (change := features - origin), spread @ change
            signal = change @ weights
            deviation = np.sqrt(change @ noise + chance + (size_jitter * signal) ** 2 / 2)
            half = signal / deviation / 2
            error = (ndtr(half) - target) / _ACCURACY_ERROR
            slope = weights / deviation - half * (noise + size_jitter**2 * signal * weights) / deviation**2
            slope *= error / _ACCURACY_ERROR * np.exp(-(half**2) / 2) / np.sqrt(2 * np.pi)
            gradients[probe.band][np.ix_(probe.rows, probe.rows)] += pull_back(slope)
            total += error**2 / 2
        return float(total), parts + gains.pull_back(now, covariances.pull_back(now, gradients))

    best = minimize(cost, np.zeros(gains.size), jac=True, method="L-BFGS-B", options={"maxiter": 40})
    return gains.apply(best.x)


class _Gains:
    """Maps parts with unit prior variance to the log gain of each value of a contrast."""

    def __init__(self, contrast: Contrast, groups: np.ndarray) -> None:
        self._first, count = contrast, contrast.power.shape[1]
        band, source = (each.ravel() for each in np.indices(contrast.power.shape))
        group, row, column = (each.ravel() for each in np.indices(contrast.mixing.shape))
        kind = np.repeat([0, 1], [len(band), len(group)])
        sources = [
            np.concatenate([groups[band] * count + source, group * count + each]) for each in (row, column)
        ]

        def indicator(index: np.ndarray) -> csr_array:
            return csr_array((np.ones(len(index)), (np.arange(len(index)), index)))

        self._matrix = hstack(
            [
                _SHARED_SPREAD * indicator(0 * kind),
                _KIND_SPREAD * indicator(kind),
                _BAND_SPREAD * indicator(np.concatenate([groups[band], group])),
                _BAND_SPREAD * indicator(np.concatenate([band, len(groups) + group])),
                _SOURCE_SPREAD / 2 * (indicator(sources[0]) + indicator(sources[1])),
                _OWN_SPREAD * indicator(np.arange(len(kind))),
            ],
            format="csr",
        )
        self.size = self._matrix.shape[1]

    def apply(self, parts: Array) -> Contrast:
        first = self._first
        power, mixing = np.split(np.exp(np.minimum(self._matrix @ parts, _MAX_LOG_GAIN)), [first.power.size])
        power = np.clip(first.power * power.reshape(first.power.shape), -_MAX_CHANGE, _MAX_CHANGE)
        return Contrast(power, first.mixing * mixing.reshape(first.mixing.shape))

    def pull_back(self, now: Contrast, gradient: Contrast) -> Array:
        return self._matrix.T @ np.append(now.power * gradient.power, now.mixing * gradient.mixing)


class _Covariances:
    """The twin's typical covariance in each of `RANGES`, for a contrast."""

    def __init__(self, ongoing: Ongoing, output: Array) -> None:
        self._patterns, self._groups = ongoing.patterns @ output.T, ongoing.groups
        deviations = np.sqrt(np.trapezoid(ongoing.spectra, ongoing.frequencies[:, :, None], axis=1))
        self._sources = ongoing.correlations * deviations[:, :, None] * deviations[:, None]
        centres = ongoing.frequencies.mean(axis=1)
        self._members = {(low, high): (low < centres) & (centres < high) for low, high in RANGES}

    def of(self, contrast: Contrast) -> Ranges:
        patterns, sources = self._changed(contrast)
        bands = patterns.swapaxes(1, 2) @ sources @ patterns
        return {band: bands[members].sum(axis=0) for band, members in self._members.items()}

    def pull_back(self, contrast: Contrast, gradients: Ranges) -> Contrast:
        """The gradient of the contrast, from those of the covariances."""
        patterns, sources = self._changed(contrast)
        weighted = patterns @ sum(
            members[:, None, None] * gradients[band] for band, members in self._members.items()
        )
        mixing = np.zeros_like(contrast.mixing)
        np.add.at(mixing, self._groups, 2 * self._patterns[self._groups] @ weighted.swapaxes(1, 2) @ sources)
        return Contrast((weighted @ patterns.swapaxes(1, 2) * sources).sum(axis=2), mixing)

    def _changed(self, contrast: Contrast) -> tuple[Array, Array]:
        """The patterns of each band, and the covariance of its sources."""
        patterns, gains = self._patterns + contrast.pattern_change(self._patterns), np.exp(contrast.power / 2)
        return patterns[self._groups], self._sources * gains[:, :, None] * gains[:, None]


def _simulate(
    ongoing: Ongoing, output: Array, contrast: Contrast, seconds: int, sessions: int, seed: int
) -> Iterator[Array]:
    """Sessions of shape (channels, samples) at `RATE`, with the contrast throughout."""
    eeg, control = OngoingEeg(ongoing, output, RATE, np.random.default_rng(seed)), np.ones((CHUNK, 1))
    eeg.add_controls(Mixer(RATE), contrast.power.reshape(1, -1))
    eeg.add_pattern_change(0, contrast.pattern_change(ongoing.patterns))
    for _ in range(sessions):
        chunks = []
        for _ in range(ceil(seconds * RATE / CHUNK)):
            eeg.next_chunk()
            chunks.append(eeg.render(CHUNK, control))
        yield np.vstack(chunks)[: seconds * RATE].T
