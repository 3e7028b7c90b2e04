"""What a source in the sensorimotor cortex, or an eye, looks like on the scalp.

The head is one homogeneous sphere, and the sources lie deeper than in life to stand in for the skull's blur.
"""

from collections.abc import Sequence

import numpy as np

from gaitloop.core.channels import canonical, electrodes, positions
from gaitloop.core.recording import Array
from gaitloop.decoders.preprocessing.interpolation import head_centre

MIDLINE = ("FFCz", "FCz", "FCCz", "Cz", "CCPz", "CPz", "FC1h", "FC2h", "C1h", "C2h", "CP1h", "CP2h")
LATERAL = ("FC1", "FC2", "C1", "C2", "CP1", "CP2", "C3h", "C4h", "C3", "C4", "CCP3", "CCP4", "FCC3", "FCC4")
_ECCENTRICITIES = (0.35, 0.5, 0.65)


def has_positions(channels: Sequence[str]) -> bool:
    return all(canonical(name) in electrodes() for name in channels)


def fields(
    channels: Sequence[str], sites: Sequence[str], eccentricities: Sequence[float] = _ECCENTRICITIES
) -> Array:
    """(sources, channels): radial dipoles under these sites, average-referenced and of unit length."""
    cosines = _directions(sites) @ _directions(channels).T
    rows = []
    for depth in eccentricities:
        distance = np.sqrt(1 + depth**2 - 2 * depth * cosines)
        rows.append(2 * (cosines - depth) / distance**3 + (1 / distance - 1) / depth)
    found = np.concatenate(rows)
    found -= found.mean(axis=1, keepdims=True)
    return found / np.maximum(np.linalg.norm(found, axis=1, keepdims=True), 1e-12)


def _directions(names: Sequence[str]) -> Array:
    directions = positions(names) - head_centre()
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)
