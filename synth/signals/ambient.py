"""Signals that nothing in the loop can change. Each yields (CHUNK, channels) microvolts for ever."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.noise import CHUNK, Coloured, Wander, Waxing, joined, power_law_filter, white

_REGIONS = 24
_UNEVENNESS = 0.2  # standard deviation of a region's log gain
_MAINS_HARMONICS = {1: 1.0, 2: 0.05, 3: 0.15}
_POP_DECAY = 0.4


def background(context: SynthesisContext) -> Iterator[Array]:
    """Activity all over the brain: a few 1/f sources, mixed to have the covariance of many dipoles."""
    settings, head, rng, rate = (
        context.person.background,
        context.head,
        context.rng("background"),
        context.rate,
    )
    regions = context.quirks("regions", _REGIONS, 4) * (1, 1, 1, _UNEVENNESS)
    local, widespread = head.background_covariances(regions)
    local += settings.private.mean * np.eye(len(local))
    covariance = settings.local.mean**2 * local + settings.widespread.mean**2 * widespread
    regional = _square_root(covariance)
    common = settings.common.mean * head.common()[:, None]
    # Mixing averages the sources' own waxing away, so much of it has to be common to them.
    depth, sites = settings.waxing.mean, len(regional)
    sources = [
        Coloured(
            rng, rows, power_law_filter(slope.mean, settings.knee, rate), Waxing(rng, rows, depth, rate, 0.5)
        )
        for rows, slope in ((sites, settings.slope), (1, settings.common_slope))
    ]
    mixing = (settings.scale * head.referencing @ np.hstack([regional, common])).T.copy()
    while True:
        yield np.hstack([source.chunk() for source in sources]) @ mixing


def mains(context: SynthesisContext) -> Iterator[Array]:
    settings, rng, rate = context.person.mains, context.rng("mains"), context.rate
    orders = np.array([order for order in _MAINS_HARMONICS if order * settings.frequency < rate / 2])
    heights = np.array([_MAINS_HARMONICS[order] for order in orders])
    pickup = context.quirks("mains", len(context.head.sites), 2) @ (1, 0.4j)
    pickup *= context.artifact_gain(settings) * context.electrode.mains * settings.amplitude.mean
    pickup = np.outer(context.head.referencing @ pickup, heights)
    mixing = np.hstack([pickup.real, pickup.imag])
    waxing, detuning = Waxing(rng, 1, 0.1, rate), Wander(rng, 1, 30.0, rate)
    phase = rng.uniform(0, 2 * np.pi)
    while True:
        phases = phase + 2 * np.pi / rate * np.cumsum(settings.frequency + 0.02 * joined(detuning.knots()))
        phase = phases[-1] % (2 * np.pi)
        angles = np.outer(phases, orders).astype(np.float32)
        yield (np.hstack([np.cos(angles), np.sin(angles)]) * waxing.chunk()) @ mixing.T


def drift(context: SynthesisContext) -> Iterator[Array]:
    settings, rng, sites = context.person.drift, context.rng("drift"), len(context.head.sites)
    mixing = context.artifact_gain(settings) * context.electrode.drift * context.head.referencing
    offsets, wander = (
        settings.offset * context.quirks("offsets", sites),
        Wander(rng, sites, 60.0, context.rate),
    )
    while True:
        yield joined((offsets + settings.rms * wander.knots()) @ mixing.T)


def pops(context: SynthesisContext) -> Iterator[Array]:
    settings, rng, head = context.person.pops, context.rng("pops"), context.head
    expected = settings.rate * context.electrode.pops * len(head.sites) * CHUNK / context.rate / 60
    decay = np.exp(-np.arange(CHUNK + 1) / (_POP_DECAY * context.rate))
    left = np.zeros(len(head.channels))
    for start in count(0, CHUNK):
        signal = np.outer(decay, left) if left.any() else np.zeros((CHUNK + 1, len(left)))
        for _ in range(rng.poisson(expected)):
            sample, site = int(rng.integers(CHUNK)), int(rng.integers(len(head.sites)))
            size = context.artifact_gain(settings) * settings.amplitude * rng.laplace()
            signal[sample:] += np.outer(decay[: CHUNK + 1 - sample], size * head.referencing[:, site])
            context.at((start + sample) / context.rate, lambda time: context.record(time, 0.0, "pop"))
        left = np.where(np.abs(signal[-1]) > 1e-6, signal[-1], 0.0)
        yield signal[:-1]


def amplifier(context: SynthesisContext) -> Iterator[Array]:
    settings, rng, head = context.person.amplifier, context.rng("amplifier"), context.head
    rms = settings.scale * context.electrode.noise * settings.noise * np.sqrt(context.rate / 2)
    mixing = rms * head.referencing * np.exp(0.2 * context.quirks("impedances", len(head.sites)))
    while True:
        yield white(rng, CHUNK, len(head.sites)) @ mixing.T


def _square_root(covariance: Array) -> Array:
    """The symmetric one: it exists at any rank, and does not depend on the eigenvectors' signs."""
    powers, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(powers, 0)) @ axes.T
