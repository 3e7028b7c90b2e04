"""The scalp fields of sources in the sensorimotor cortex, and of the eyes."""

from collections.abc import Sequence

import numpy as np

from gaitloop.core.channels import has_position
from gaitloop.core.recording import Array
from gaitloop.decoders.preprocessing.interpolation import unit_positions

MIDLINE = ("FFCz", "FCz", "FCCz", "Cz", "CCPz", "CPz", "FC1h", "FC2h", "C1h", "C2h", "CP1h", "CP2h")
LATERAL = ("FC1", "FC2", "C1", "C2", "CP1", "CP2", "C3h", "C4h", "C3", "C4", "CCP3", "CCP4", "FCC3", "FCC4")
_RADII = (0.35, 0.5, 0.65)
"""Of the sources, in head radii. They lie deeper than in life, to imitate the blur of the skull."""


def has_positions(channels: Sequence[str]) -> bool:
    return all(map(has_position, channels))


def dipole_fields(channels: Sequence[str], sites: Sequence[str], radii: Sequence[float] = _RADII) -> Array:
    r"""The fields of radial dipoles under the electrodes `sites`, shape (n_radii * n_sites, n_channels).

    Notes
    -----
    The head is assumed to be a homogeneous unit sphere. A dipole at the radius :math:`b` gives, at an
    electrode at the angle :math:`\theta` from it,

    .. math::

        v = \frac{2 (\cos\theta - b)}{d^3} + \frac{1 / d - 1}{b}, \quad d^2 = 1 + b^2 - 2 b \cos\theta

    Each field is then average-referenced and scaled to unit length.
    """
    cosines = unit_positions(sites) @ unit_positions(channels).T
    rows = []
    for radius in radii:
        distance = np.sqrt(1 + radius**2 - 2 * radius * cosines)
        rows.append(2 * (cosines - radius) / distance**3 + (1 / distance - 1) / radius)
    fields = np.concatenate(rows)
    fields -= fields.mean(axis=1, keepdims=True)
    return fields / np.maximum(np.linalg.norm(fields, axis=1, keepdims=True), 1e-12)
