"""One person's head under one cap: how a source anywhere shows at the electrodes."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from gaitloop.core.channels import EOG_CHANNELS, canonical, electrodes, positions
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.recording import Array
from gaitloop.core.seeds import generator
from gaitloop.synth.leadfield import CENTRE, EARS, RADIUS, read_forward, sphere
from gaitloop.synth.settings.subject import SubjectSettings

_NEAR_EOG = dict(zip(EOG_CHANNELS, ("Fp1h", "AFp9h", "AF9", "AF10"), strict=True))
_REGION_WIDTH = 0.04
_GRADIENTS = (0.65, 1.0, 0.6)  # in real recordings front and back differ most
_MOST_BACKGROUND_SOURCES = 800


class Head:
    """Patterns are over `sites`: the channels, then any further reference electrodes."""

    def __init__(self, settings: SubjectSettings, channels: Sequence[str], seed: int, slip: Array) -> None:
        """`slip` is how far the cap has moved since calibration, in metres forwards and to the left."""
        self._settings, self._seed = settings.head, seed
        self._field = read_forward(settings.head.forward) if settings.head.forward else sphere()
        reference = _reference_electrodes(settings.amplifier.reference, channels)
        self.channels = tuple(channels)
        self.sites = (*channels, *(name for name in reference if name not in channels))
        self.referencing = np.eye(len(channels), len(self.sites))
        """(channels, sites): takes potentials at the sites to what the amplifier records."""
        self.referencing[:, [self.sites.index(name) for name in reference]] -= 1 / len(reference)

        absent = [name for name in channels if name not in (*self._field.names, *EOG_CHANNELS)]
        if absent:
            raise GaitloopError(
                f"The forward solution {settings.head.forward} lacks {', '.join(absent)}. "
                "Compute it for every channel of the montage, or choose a montage that it covers."
            )
        self._columns = [self._column(name) for name in self.sites]
        self._ears = [self._column(name) for name in EARS]
        forwards, left = np.array([settings.head.cap_forward, settings.head.cap_left]) + slip
        self._cap = Rotation.from_rotvec(np.array([-forwards, -left, 0.0]) / RADIUS).as_matrix()
        self.directions = np.array([_direction(name) for name in self.sites]) @ self._cap.T
        """(sites, 3) unit vectors from the head's centre: x right, y forwards, z up."""

    def dipole(self, under: str, depth: float = 0.03, width: float = 0.01, name: str = "") -> Array:
        """The pattern of a patch of radial dipoles `depth` metres under an electrode, with a peak of 1.

        Its place and direction differ between people. Sources of the same `name` differ in the same way.
        """
        rng = generator(self._seed, "source", name or under)
        outwards = _direction(under)
        place = outwards * (RADIUS - depth) + rng.normal(0, self._settings.source_scatter, 3)
        moment = place / np.linalg.norm(place) + rng.normal(0, self._settings.source_tilt, 3)
        # Moving the cap one way is moving the brain the other way, which needs no new lead field.
        place, moment = place @ self._cap, moment @ self._cap
        distances = ((self._field.points - place) ** 2).sum(axis=1)
        weights = np.exp((distances.min() - distances) / (2 * width**2))
        near = weights > 0.01
        scalp = moment @ np.tensordot(weights[near], self._field.gain[near], 1)
        scalp -= scalp[self._ears].mean()
        return scalp[self._columns] / np.abs(scalp).max()

    def around(self, electrode: str, reach: float) -> Array:
        """The pattern of a source outside the skull, which falls to 1/e within `reach` metres."""
        return np.exp(-RADIUS * np.linalg.norm(self.directions - _direction(electrode), axis=1) / reach)

    def common(self) -> Array:
        """The pattern of what all the scalp shares: 1 at the vertex, falling steeply to 0 at the ears."""
        ears = max(_direction(name)[2] for name in EARS)
        heights = np.array([_direction(name)[2] for name in self.sites])
        return (np.maximum(heights - ears, 0) / (1 - ears)) ** 0.15

    def background_covariances(self, unevenness: Array) -> tuple[Array, Array]:
        """(sites, sites) of local and of widespread activity.

        The first has a variance of 1 at Cz against the ears, and the second between Fz and Pz.
        `unevenness` is (patches, 4): a place and a log gain for each region that is more or less active.
        """
        radii = np.maximum(np.linalg.norm(self._field.points, axis=1), 1e-6)
        cortex = np.flatnonzero(radii >= np.quantile(radii, 0.6))
        cortex = cortex[:: max(1, len(cortex) // _MOST_BACKGROUND_SOURCES)]
        outwards = self._field.points[cortex] / radii[cortex, None]
        columns = [*self._columns, *map(self._column, ("Cz", "Fz", "Pz")), *self._ears]
        radial = np.einsum("sa,sae->se", outwards, self._field.gain[cortex][:, :, columns])
        radial = radial[:, :-2] - radial[:, -2:].mean(axis=1, keepdims=True)

        places = unevenness[:, :3] / np.linalg.norm(unevenness[:, :3], axis=1, keepdims=True) @ self._cap
        patches = np.exp((places @ outwards.T - 1) * (RADIUS / _REGION_WIDTH) ** 2)
        activity = np.exp(unevenness[:, 3] @ patches)[:, None]
        spans = np.exp(1.5 * outwards[::5] * _GRADIENTS @ outwards.T)
        local = radial * activity
        lobes = (spans - spans.mean(axis=1, keepdims=True)) @ radial * activity[::5]
        local = local[:, :-3] / np.linalg.norm(local[:, -3])
        lobes = lobes[:, :-3] / (np.linalg.norm(lobes[:, -2] - lobes[:, -1]) or 1.0)
        return local.T @ local, lobes.T @ lobes

    def _column(self, name: str) -> int:
        """Where a user's forward solution lacks the eyes or the reference, the nearest electrode serves."""
        names = self._field.names
        name = _NEAR_EOG.get(name, name)
        if name in names:
            return names.index(name)
        placed = [other for other in names if other in electrodes() and other not in EARS]
        return names.index(placed[np.linalg.norm(positions(placed) - positions([name]), axis=1).argmin()])


def _direction(name: str) -> Array:
    place = positions([_NEAR_EOG.get(name, name)])[0] - CENTRE
    return place / np.linalg.norm(place)


def _reference_electrodes(reference: Sequence[str], channels: Sequence[str]) -> list[str]:
    if [name.casefold() for name in reference] == ["average"]:
        return [name for name in channels if name not in EOG_CHANNELS]
    for name in reference:
        if canonical(name) not in electrodes():
            raise unknown("amplifier.reference", name, [*electrodes(), "average"])
    return list(dict.fromkeys(canonical(name) for name in reference))
