"""Groups of electrodes, from their 10-05 names and positions."""

import re
from collections.abc import Sequence

import numpy as np

from gaitloop.core.channels import EOG_CHANNELS, positions

_NAMES = {
    "central": r"(FC|FCC|C|CCP|CP)[z1-4]h?",
    "posterior": r"(PO|POO|O|OI|I)(z|\d+)h?",
    "parietal": r"(P|PPO)(z|\d+)h?",
    "eyes": r"(N|Fp|AFp|AF)(z|\d+)h?|" + "|".join(EOG_CHANNELS),
    "frontal": r"(AFF|F)(z|\d+)h?",
    "rim": r"(N|Fp|O|OI|I|A|M)(z|\d+)h?|[A-Za-z]+([7-9]|10)h?",
    "lateral": r"[A-Za-z]+[56]h?",
}


def in_region(channels: Sequence[str], *regions: str) -> list[str]:
    return [name for name in channels if any(re.fullmatch(_NAMES[region], name) for region in regions)]


def on_scalp(channels: Sequence[str]) -> list[str]:
    return [name for name in channels if name not in EOG_CHANNELS]


def nearest(channels: Sequence[str], site: str, count: int = 1) -> list[str]:
    """The electrodes that are nearest to a site, in that order."""
    scalp = on_scalp(channels)
    distances = np.linalg.norm(positions(scalp) - positions([site]), axis=1)
    return [scalp[row] for row in np.argsort(distances)[:count]]


def spread_over_cap(channels: Sequence[str], most: int, first: Sequence[str] = ()) -> list[str]:
    """At most so many channels: those of `first`, and then always the one farthest from all chosen."""
    if len(channels) <= most:
        return list(channels)
    scalp = on_scalp(channels)
    chosen = [name for name in dict.fromkeys([*nearest(scalp, "Cz"), *first]) if name in channels][:most]
    gaps = np.linalg.norm(positions(scalp)[:, None] - positions(scalp), axis=2)
    while len(chosen) < min(most, len(scalp)):
        chosen.append(scalp[int(gaps[:, np.isin(scalp, chosen)].min(axis=1).argmax())])
    return [name for name in channels if name in chosen]
