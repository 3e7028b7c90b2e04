"""Noise from the electrodes and the amplifier, which does not react to the loop.

Each function yields chunks of shape (CHUNK, channels) in µV, without end. Its name is its key in the
ground truth. The equations hold at each site before referencing, and `ElectrodeKind` scales them. All but
`contact` are assumptions.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.leadfield import RADIUS
from gaitloop.synth.noise import (
    CHUNK,
    ColouredNoise,
    Envelope,
    SlowNoise,
    interpolate,
    power_law_filter,
    white,
)

_MAINS_HARMONICS = {1: 1.0, 2: 0.05, 3: 0.15}
_POP_DECAY = 0.4  # s
_CONTACT_KNEE = 1.0  # Hz
_MIN_REACH = 1e-4  # m


def mains(context: SynthesisContext) -> Iterator[Array]:
    r"""Power-line noise.

    Notes
    -----
    .. math::
        x_i(t) = \mathrm{amplitude} \cdot m(t) \sum_{k=1}^{3} h_k (z_i \cos k \phi + 0.4 z'_i \sin k \phi),

    with :math:`h = (1, 0.05, 0.15)`. Harmonics at or above the Nyquist frequency are left out. :math:`z`
    and :math:`z'` are fixed for the person, and :math:`m` is an `Envelope` of depth 0.1. The frequency of
    the phase :math:`\phi` varies slowly about ``frequency``, with a standard deviation of 0.02 Hz.
    """
    settings, rate = context.person.mains, context.rate
    orders = np.array([order for order in _MAINS_HARMONICS if order * settings.frequency < rate / 2])
    heights = np.array([_MAINS_HARMONICS[order] for order in orders])
    coupling = context.personal("mains", len(context.head.sites), 2) @ (1, 0.4j)
    coupling *= context.artifact_gain(settings) * context.electrode.mains * settings.amplitude.mean
    return line_noise(
        context, settings.frequency, orders, np.outer(context.head.referencing @ coupling, heights)
    )


def line_noise(
    context: SynthesisContext, mean: float, orders: Array, coupling: np.ndarray
) -> Iterator[Array]:
    """Lines at multiples of about `mean` Hz. `coupling` has their complex µV, of shape (channels, orders)."""
    rng, rate, mixing = context.rng("mains"), context.rate, np.hstack([coupling.real, coupling.imag])
    envelope, detuning = Envelope(rng, 1, 0.1, rate), SlowNoise(rng, 1, 30.0, rate)
    phase = rng.uniform(0, 2 * np.pi)
    while True:
        frequency = mean + 0.02 * interpolate(detuning.knots())
        phases = phase + 2 * np.pi / rate * np.cumsum(frequency)
        phase = phases[-1] % (2 * np.pi)
        angles = np.outer(phases, orders).astype(np.float32)
        yield (np.hstack([np.cos(angles), np.sin(angles)]) * envelope.chunk()) @ mixing.T


def drift(context: SynthesisContext) -> Iterator[Array]:
    r"""Electrode offsets and slow drift.

    Notes
    -----
    :math:`x_i(t) = \mathrm{offset} \cdot z_i + \mathrm{rms} \cdot n_i(t)`, where :math:`z` is fixed for
    the person and :math:`n` is `SlowNoise` with a correlation time of 60 s.
    """
    settings, rng, sites = context.person.drift, context.rng("drift"), len(context.head.sites)
    mixing = context.artifact_gain(settings) * context.electrode.drift * context.head.referencing
    offsets = settings.offset * context.personal("offsets", sites)
    walk = SlowNoise(rng, sites, 60.0, context.rate)
    while True:
        yield interpolate((offsets + settings.rms * walk.knots()) @ mixing.T)


def contact(context: SynthesisContext) -> Iterator[Array]:
    r"""The noise of the contact between skin and electrode.

    Notes
    -----
    Each recorded site has its own `ColouredNoise`, with a 1/f spectrum from 1 Hz on and the RMS

    .. math::
        \mathrm{rms} \cdot \mathrm{rim\_gain}^{1 - h_i} \exp(\mathrm{scatter} \cdot z_i).

    The height :math:`h` runs from 0 at the head's equator to 1 at the vertex, and :math:`z` is fixed for
    the person. A site at the distance :math:`d` picks it up with the weight :math:`e^{-d / \mathrm{reach}}`,
    and each site's weights have a norm of 1, so that a denser cap is no noisier. A reference electrode that
    is not recorded has none; its noise is part of the common background.

    The sizes were fitted to the PhysioNet EEG Motor Movement/Imagery set.
    """
    settings, head, rate = context.person.contact, context.head, context.rate
    rows = len(head.channels)
    personal = np.array([context.personal(f"contact {site}", 1)[0] for site in head.channels])
    heights = np.maximum(head.directions[:rows, 2], 0)
    rms = settings.rms.mean * settings.rim_gain ** (1 - heights) * np.exp(settings.scatter.mean * personal)
    distances = RADIUS * np.linalg.norm(head.directions[:rows, None] - head.directions[:rows], axis=-1)
    spread = np.exp(-distances / max(settings.reach.mean, _MIN_REACH))
    spread /= np.linalg.norm(spread, axis=1, keepdims=True)
    mixing = (
        context.artifact_gain(settings)
        * context.electrode.noise
        * head.referencing[:, :rows]
        @ (spread * rms)
    )
    sections = power_law_filter(settings.slope.mean, _CONTACT_KNEE, rate)
    noise = ColouredNoise(context.rng("contact"), rows, sections, settings.waxing.mean, rate)
    while True:
        yield noise.chunk() @ mixing.T


def pops(context: SynthesisContext) -> Iterator[Array]:
    r"""Electrode pops.

    Notes
    -----
    The pops of each site are a Poisson process. A pop adds
    :math:`\mathrm{amplitude} \cdot L\, e^{-t / 0.4}` for :math:`t \ge 0` seconds, where :math:`L` is a
    standard Laplace number.
    """
    settings, rng, head = context.person.pops, context.rng("pops"), context.head
    expected = settings.rate * context.electrode.pops * len(head.sites) * CHUNK / context.rate / 60
    decay = np.exp(-np.arange(CHUNK + 1) / (_POP_DECAY * context.rate))
    remainder = np.zeros(len(head.channels))
    for start in count(0, CHUNK):
        signal = np.outer(decay, remainder) if remainder.any() else np.zeros((CHUNK + 1, len(remainder)))
        for _ in range(rng.poisson(expected)):
            sample, site = int(rng.integers(CHUNK)), int(rng.integers(len(head.sites)))
            size = context.artifact_gain(settings) * settings.amplitude * rng.laplace()
            signal[sample:] += np.outer(decay[: CHUNK + 1 - sample], size * head.referencing[:, site])
            context.at((start + sample) / context.rate, partial(context.record, "pop"))
        remainder = np.where(np.abs(signal[-1]) > 1e-6, signal[-1], 0.0)
        yield signal[:-1]


def amplifier(context: SynthesisContext) -> Iterator[Array]:
    r"""The amplifier's white noise.

    Notes
    -----
    Its RMS at site :math:`i` is :math:`\mathrm{noise} \cdot \sqrt{f_s / 2}\; e^{0.2 z_i}`, where
    :math:`f_s` is the sampling rate and :math:`z` is fixed for the person.
    """
    settings, rng, head = context.person.amplifier, context.rng("amplifier"), context.head
    rms = settings.scale * context.electrode.noise * settings.noise * np.sqrt(context.rate / 2)
    mixing = rms * head.referencing * np.exp(0.2 * context.personal("impedances", len(head.sites)))
    while True:
        yield white(rng, CHUNK, len(head.sites)) @ mixing.T
