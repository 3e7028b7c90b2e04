"""The aperiodic (1/f) background activity."""

from collections.abc import Iterator

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.noise import ColouredNoise, power_law_filter

_REGIONS = 24
_REGION_LOG_SD = 0.2


def background(context: SynthesisContext) -> Iterator[Array]:
    r"""Yield the background without end, in chunks of shape (CHUNK, channels), in µV.

    Notes
    -----
    With the covariances :math:`C_l` and :math:`C_w` of `Head.background_covariances`, the pattern
    :math:`p` of `Head.common` and the settings of `BackgroundActivity`, the signal at the sites is

    .. math::
        x(t) &= \mathrm{scale} \cdot (C^{1/2} n(t) + \mathrm{common} \cdot p\, n_0(t)), \\
        C &= \mathrm{local}^2 (C_l + \mathrm{private} \cdot I) + \mathrm{widespread}^2 C_w.

    :math:`n`, with one row per site, and :math:`n_0` are `ColouredNoise` with 1/f spectra. The rows of
    :math:`n` share half of their amplitude modulation, or mixing would average it away. :math:`C^{1/2}`
    is the symmetric root, which exists at any rank and does not depend on the signs of the eigenvectors.

    The model is gaitloop's own. Its defaults were fitted to resting EEG of the PhysioNet EEG Motor
    Movement/Imagery set.
    """
    settings, head, rate = context.person.background, context.head, context.rate
    regions = context.personal("regions", _REGIONS, 4) * (1, 1, 1, _REGION_LOG_SD)
    local, widespread = head.background_covariances(regions)
    local += settings.private.mean * np.eye(len(local))
    powers, axes = np.linalg.eigh(settings.local.mean**2 * local + settings.widespread.mean**2 * widespread)
    regional = axes * np.sqrt(np.maximum(powers, 0)) @ axes.T
    common = settings.common.mean * head.common()[:, None]
    rng, depth = context.rng("background"), settings.waxing.mean
    sources = [
        ColouredNoise(rng, rows, power_law_filter(slope.mean, settings.knee, rate), depth, rate, 0.5)
        for rows, slope in ((len(regional), settings.slope), (1, settings.common_slope))
    ]
    mixing = (settings.scale * head.referencing @ np.hstack([regional, common])).T.copy()
    while True:
        yield np.hstack([source.chunk() for source in sources]) @ mixing
