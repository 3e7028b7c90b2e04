"""Lead fields: MNE's four-shell sphere, computed once and cached, or a user's forward solution."""

import os
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.channels import canonical, electrodes
from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.cache import cached_arrays
from gaitloop.core.files.text import existing_file
from gaitloop.core.recording import Array

CENTRE = np.array([0.0, 0.015, 0.045])
"""The centre of the sphere that fits the 10-05 electrodes, in metres in MNE's head frame."""
RADIUS = 0.095
EARS = ("A1", "A2")

_CACHE_NAME = "sphere-3.npz"
_CONDUCTIVITIES = (0.33, 1.0, 0.013, 0.33)  # S/m
"""S/m of brain, CSF, skull and scalp. With MNE's 0.004 for the skull, neighbouring channels are too alike."""
_GRID_STEP = 0.008
_SOURCE_RADII = (0.045, 0.08)
_LOWEST_SOURCE = -0.03
_MAX_FORWARD_BYTES = 2_000_000_000


@dataclass(frozen=True, eq=False)
class LeadField:
    names: tuple[str, ...]
    points: Array
    """(sources, 3) metres from the head's centre."""
    gain: NDArray[np.float32]
    """(sources, 3, electrodes) for unit dipoles along x, y and z."""


@cache
def sphere() -> LeadField:
    """The sphere's lead field at every 10-05 electrode, so that one cached file serves all montages.

    It comes from `mne.make_forward_solution`. The sources lie on a grid of 8 mm, from 45 to 80 mm from
    the centre and at most 30 mm below it.
    """
    names = tuple(electrodes())
    return LeadField(names, **cached_arrays(_CACHE_NAME, " ".join(names), lambda: _solve_sphere(names)))


def read_forward(path: str | os.PathLike[str]) -> LeadField:
    """The EEG part of an MNE forward solution."""
    file = existing_file(Path(path), _MAX_FORWARD_BYTES).resolve()
    return _read_forward(file, file.stat().st_mtime_ns)


@lru_cache(maxsize=2)
def _read_forward(path: Path, _modified: int) -> LeadField:
    import mne

    try:
        forward = mne.read_forward_solution(path, verbose="error")
        forward = mne.pick_types_forward(forward, meg=False, eeg=True)
    except Exception as error:  # MNE raises many types for a bad file
        raise GaitloopError(
            f"{path} could not be read as a forward solution with EEG channels ({error}). "
            "Set head.forward to a file from mne.write_forward_solution."
        ) from None
    return _from_mne(forward)


def _from_mne(forward: Any) -> LeadField:
    points = forward["source_rr"]
    # Each column has its own direction, whether a source has one column or three.
    columns = forward["sol"]["data"].T.reshape(len(points), -1, forward["nchan"])
    directions = forward["source_nn"].reshape(len(points), -1, 3)
    gain = np.einsum("sda,sde->sae", directions, columns).astype(np.float32)
    names = tuple(canonical(name) for name in forward["sol"]["row_names"])
    # Missing ear electrodes get zero gain, which keeps the solution's reference.
    missing = tuple(ear for ear in EARS if ear not in names)
    names, gain = names + missing, np.pad(gain, ((0, 0), (0, 0), (0, len(missing))))
    return LeadField(names, points - CENTRE, np.ascontiguousarray(gain))


def _solve_sphere(names: tuple[str, ...]) -> dict[str, Any]:
    import mne

    axis = np.arange(-10, 11) * _GRID_STEP
    grid = np.stack(np.meshgrid(axis, axis, axis + _GRID_STEP / 2), axis=-1).reshape(-1, 3)
    radii = np.linalg.norm(grid, axis=1)
    inside = (radii > _SOURCE_RADII[0]) & (radii < _SOURCE_RADII[1]) & (grid[:, 2] > _LOWEST_SOURCE)
    with mne.use_log_level("error"):
        info = mne.create_info(list(names), 1000.0, "eeg")
        info.set_montage(mne.channels.make_dig_montage(electrodes(), coord_frame="head"))
        sources = mne.setup_volume_source_space(
            pos={"rr": grid[inside] + CENTRE, "nn": grid[inside] / radii[inside, None]}
        )
        model = mne.make_sphere_model(tuple(CENTRE), RADIUS, sigmas=_CONDUCTIVITIES)
        field = _from_mne(mne.make_forward_solution(info, None, sources, model, meg=False))
    return {"points": field.points, "gain": field.gain}
