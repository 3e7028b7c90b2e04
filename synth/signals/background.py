"""The aperiodic (1/f) background activity."""

from collections.abc import Iterator

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.noise import ColouredNoise, peak_filter, power_law_filter

_REGIONS = 24
_LOBES = {"frontal": [(0, 1, 0.2)], "temporal": [(-1, 0, 0.1), (1, 0, 0.1)], "occipital": [(0, -1, 0.2)]}
"""Directions from the centre of the head."""
_SLOW_SOURCES = ("AFz", "F5", "F6", "FCz", "C5", "C6", "CPz", "P5", "P6", "POz")
_SLOW_SLOPE, _SLOW_KNEE = 2.0, 0.7  # 1, Hz
_MIN_LEAN = 0.1
_SLOW_WAXING = 0.45
_ALPHA_WIDTH, _BETA_WIDTH = 4.0, 12.0  # Hz


def background(context: SynthesisContext) -> Iterator[Array]:
    r"""Yield the background without end, in chunks of shape (CHUNK, channels), in µV.

    Notes
    -----
    With the covariances :math:`C_l` and :math:`C_w` of `Head.background_covariances`, and the settings of
    `BackgroundActivity`, the signal at the sites is

    .. math::
        x(t) &= \mathrm{scale} \cdot G\, (C^{1/2} n(t) + \mathrm{common} \cdot p\, n_0(t)
        + \mathrm{slow} \cdot P m(t)), \\
        C &= \mathrm{local}^2 (C_l + \mathrm{private} \cdot I) + \mathrm{widespread}^2 C_w.

    :math:`p` is `Head.common` to the power ``dome``, times :math:`\mathrm{lean}^{-x}` for a site's
    direction :math:`x` to the right. The real recordings are weaker on the right, as if their reference were
    there.

    :math:`n`, with one row per site, and :math:`n_0` are `ColouredNoise` with 1/f spectra. The rows of
    :math:`n` share half of their amplitude modulation, or mixing would average it away. :math:`C^{1/2}`
    is the symmetric root, which exists at any rank and does not depend on the signs of the eigenvectors.
    Both spectra have a `peak_filter` at the person's alpha and at their beta frequency, which no task
    changes. :math:`P` holds the patterns of ten wide sources, and :math:`m` their noise, which falls as
    :math:`1 / f^2` from 0.7 Hz. :math:`G` is diagonal, with the gain
    :math:`\exp(\mathrm{gain\_scatter} \cdot z)` for each site.

    The model is gaitloop's own. Its defaults were fitted to resting EEG of the PhysioNet EEG Motor
    Movement/Imagery set.
    """
    settings, head, rate = context.person.background, context.head, context.rate
    regions = context.personal("regions", _REGIONS, 4) * (1, 1, 1, settings.unevenness)
    lobes = [(*place, np.log(getattr(settings, lobe))) for lobe, places in _LOBES.items() for place in places]
    local, widespread = head.background_covariances(np.vstack([regions, lobes]))
    local += settings.private.mean * np.eye(len(local))
    powers, axes = np.linalg.eigh(settings.local.mean**2 * local + settings.widespread.mean**2 * widespread)
    regional = axes * np.sqrt(np.maximum(powers, 0)) @ axes.T
    lean = max(settings.lean.mean, _MIN_LEAN) ** -head.directions[:, :1]
    common = settings.common.mean * lean * head.common()[:, None] ** settings.dome
    rng, depth = context.rng("background"), settings.waxing.mean
    sources = [
        ColouredNoise(rng, rows, _spectrum(context, slope.mean), depth, rate, 0.5)
        for rows, slope in ((len(regional), settings.slope), (1, settings.common_slope))
    ]
    slow = settings.slow.mean * np.transpose(
        [head.dipole(name, 0.03, 0.015, f"slow {name}", 2.0) for name in _SLOW_SOURCES]
    )
    sections = power_law_filter(_SLOW_SLOPE, _SLOW_KNEE, rate)
    sources.append(ColouredNoise(context.rng("slow"), len(_SLOW_SOURCES), sections, _SLOW_WAXING, rate))
    gains = np.exp(
        settings.gain_scatter * np.array([context.personal(f"gain {site}", 1)[0] for site in head.sites])
    )
    mixing = (settings.scale * (head.referencing * gains) @ np.hstack([regional, common, slow])).T.copy()
    while True:
        yield np.hstack([source.chunk() for source in sources]) @ mixing


def _spectrum(context: SynthesisContext, slope: float) -> Array:
    person, rate = context.person, context.rate
    peaks = [
        peak_filter(frequency.mean, width, height.mean, rate)
        for frequency, width, height in (
            (person.alpha.peak, _ALPHA_WIDTH, person.background.alpha_peak),
            (person.beta.peak, _BETA_WIDTH, person.background.beta_peak),
        )
        if 0 < frequency.mean < rate / 2
    ]
    return np.vstack([power_law_filter(slope, person.background.knee, rate), *peaks])
