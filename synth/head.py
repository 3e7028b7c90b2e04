"""The head model: scalp patterns of sources, for one person and one position of the cap."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from gaitloop.core.channels import EOG_CHANNELS, canonical, electrodes, positions
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.jit import njit
from gaitloop.core.recording import Array
from gaitloop.core.seeds import generator
from gaitloop.synth.leadfield import CENTRE, EARS, RADIUS, read_forward, sphere
from gaitloop.synth.settings.subject import SubjectSettings

_NEAR_EOG = dict(zip(EOG_CHANNELS, ("Fp1h", "AFp9h", "AF9", "AF10"), strict=True))
_REGION_WIDTH = 0.04
_GRADIENTS = (0.65, 1.0, 0.6)
_MAX_SOURCES = 800


class Head:
    """One person's head model, which gives the scalp pattern of a source.

    `SyntheticSubject` makes one and passes it to `Component.start`. A pattern has one value for each of
    `sites`.

    Parameters
    ----------
    settings : SubjectSettings
        Its groups ``head`` and ``amplifier`` are used.
    channels : sequence of str
        10-05 names, and any of the EOG channels VU, VD, HL and HR.
    seed : int
        Fixes the positions and orientations of the person's sources. From 0.
    slip : ndarray, shape (2,)
        Metres by which the cap has moved since calibration, forwards and to the left.

    Attributes
    ----------
    channels : tuple of str
        The recorded channels.
    sites : tuple of str
        The channels, followed by the reference electrodes that are not among them.
    referencing : ndarray, shape (channels, sites)
        Maps potentials at the sites to recorded channels, by subtracting the mean of the reference
        electrodes.
    directions : ndarray, shape (sites, 3)
        Unit vectors from the centre of the head to the sites: x to the right, y forwards, z up.

    Notes
    -----
    The lead field is that of a four-shell sphere of radius :math:`R` = 0.095 m, from
    `mne.make_sphere_model`, unless ``head.forward`` names a forward solution. A shift of the cap is a
    rotation about the centre.

    Examples
    --------
    >>> import numpy as np
    >>> from gaitloop.synth import Head, load_subject
    >>> head = Head(load_subject("typical"), ["C3", "Cz", "C4"], seed=0, slip=np.zeros(2))
    >>> head.sites
    ('C3', 'Cz', 'C4', 'A1', 'A2')
    >>> head.sites[head.dipole("C3").argmax()]
    'C3'
    """

    def __init__(self, settings: SubjectSettings, channels: Sequence[str], seed: int, slip: Array) -> None:
        self._settings, self._seed = settings.head, seed
        self._field = read_forward(settings.head.forward) if settings.head.forward else sphere()
        reference = _reference_electrodes(settings.amplifier.reference, channels)
        self.channels = tuple(channels)
        self.sites = (*channels, *(name for name in reference if name not in channels))
        self.referencing = np.eye(len(channels), len(self.sites))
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
        self._cap = expm(np.cross(np.eye(3), [-forwards, -left, 0.0]) / RADIUS)
        self.directions = np.array([direction(name) for name in self.sites]) @ self._cap.T

    def dipole(
        self, under: str, depth: float = 0.03, width: float = 0.01, name: str = "", scatter: float = 1.0
    ) -> Array:
        r"""The scalp pattern of a patch of cortex under an electrode.

        Parameters
        ----------
        under : str
            A 10-05 name. It need not be one of `channels`.
        depth : float, default 0.03
            Metres below the scalp. The sphere has sources from 0.015 to 0.05 m deep.
        width : float, default 0.01
            The standard deviation of the patch in metres, above 0.
        name : str, default ""
            Sources with the same name deviate in the same way from the average position and orientation.
            By default, the name is `under`.
        scatter : float, default 1.0
            Factor on how far the position and the orientation deviate, 0 or more.

        Returns
        -------
        pattern : ndarray, shape (sites,)
            Relative to linked ears. The largest absolute value over all electrodes of the lead field is 1.

        Notes
        -----
        With the direction :math:`u` of the electrode, the patch has its centre at
        :math:`r = (R - \mathrm{depth})\,u + \epsilon` and the moment :math:`m = r / |r| + \eta`. The
        person's :math:`\epsilon` and :math:`\eta` are normal, with the standard deviations
        ``head.source_scatter`` and ``head.source_tilt``, times `scatter`. Before referencing and
        scaling, the pattern is

        .. math::
            p = \sum_j w_j\, m^\top L_j, \qquad w_j \propto \exp(-|r_j - r|^2 / (2\,\mathrm{width}^2)),

        where :math:`L_j`, of shape (3, electrodes), is the lead field at the grid point :math:`r_j`.
        Weights below 1 % of the largest are left out.
        """
        rng = generator(self._seed, "source", name or under)
        outwards = direction(under)
        place = outwards * (RADIUS - depth) + rng.normal(0, scatter * self._settings.source_scatter, 3)
        moment = place / np.linalg.norm(place) + rng.normal(0, scatter * self._settings.source_tilt, 3)
        # Moving the cap one way is moving the brain the other way, which needs no new lead field.
        place, moment = place @ self._cap, moment @ self._cap
        offsets = self._field.points - place
        distances = np.einsum("sa,sa->s", offsets, offsets)
        weights = np.exp((distances.min() - distances) / (2 * width**2))
        gain = self._field.gain
        scalp = moment @ _weighted_sum(weights, gain.reshape(len(gain), -1)).reshape(3, -1)
        scalp -= scalp[self._ears].mean()
        return scalp[self._columns] / np.abs(scalp).max()

    def around(self, electrode: str, reach: float) -> Array:
        r"""The scalp pattern of a source outside the skull, such as a muscle.

        Parameters
        ----------
        electrode : str
            The 10-05 or EOG electrode at which the source lies.
        reach : float
            Metres within which the pattern falls to 1/e, above 0.

        Returns
        -------
        pattern : ndarray, shape (sites,)
            :math:`\exp(-d / \mathrm{reach})`, where :math:`d` is the straight distance from the electrode
            to each site on the sphere. This shape is an assumption.
        """
        return np.exp(-RADIUS * np.linalg.norm(self.directions - direction(electrode), axis=1) / reach)

    def common(self) -> Array:
        """The scalp pattern of activity that all electrodes share.

        Returns
        -------
        pattern : ndarray, shape (sites,)
            :math:`h^{0.15}`, where the height :math:`h` of a site runs from 0 at the ears, and below
            them, to 1 at the vertex. This shape is gaitloop's own.
        """
        ears = max(direction(name)[2] for name in EARS)
        heights = np.array([direction(name)[2] for name in self.sites])
        return (np.maximum(heights - ears, 0) / (1 - ears)) ** 0.15

    def background_covariances(self, unevenness: Array) -> tuple[Array, Array]:
        r"""The spatial covariances of local and of widespread background activity.

        Parameters
        ----------
        unevenness : ndarray, shape (regions, 4)
            For each region that is more or less active than the rest: a direction from the centre of the
            head (x, y and z, of any length above 0), and the natural log of its gain.

        Returns
        -------
        local : ndarray, shape (sites, sites)
            Scaled to a variance of 1 at Cz, relative to linked ears.
        widespread : ndarray, shape (sites, sites)
            Scaled to a variance of 1 between Fz and Pz.

        Notes
        -----
        The model is gaitloop's own. It takes up to 1,600 radial dipoles from the outer 40 % of the
        grid, with directions :math:`u_j` and scalp patterns :math:`l_j`. Regions with directions
        :math:`c_k` and log gains :math:`g_k` give each dipole the amplitude

        .. math::
            a_j = \exp \sum_k g_k \exp((c_k^\top u_j - 1) (R / 0.04\,\mathrm{m})^2).

        Local sources are independent, with the patterns :math:`a_j l_j`. Every fifth dipole :math:`i` is
        also the centre of an independent widespread source with the pattern

        .. math::
            a_i \sum_j (K_{ij} - \bar K_i)\, l_j, \qquad K_{ij} = \exp(1.5\, u_i^\top G u_j).

        :math:`\bar K_i` is the mean over :math:`j`. :math:`G = \mathrm{diag}(0.65, 1, 0.6)`, because
        front and back differ most in real recordings. Each covariance is the sum of the outer products of
        its patterns.
        """
        radii = np.maximum(np.linalg.norm(self._field.points, axis=1), 1e-6)
        cortex = np.flatnonzero(radii >= np.quantile(radii, 0.6))
        cortex = cortex[:: max(1, len(cortex) // _MAX_SOURCES)]
        outwards = self._field.points[cortex] / radii[cortex, None]
        columns = [*self._columns, *map(self._column, ("Cz", "Fz", "Pz")), *self._ears]
        radial = np.einsum("sa,sae->se", outwards, self._field.gain[cortex][:, :, columns])
        radial = radial[:, :-2] - radial[:, -2:].mean(axis=1, keepdims=True)

        places = unevenness[:, :3] / np.linalg.norm(unevenness[:, :3], axis=1, keepdims=True) @ self._cap
        patches = np.exp((places @ outwards.T - 1) * (RADIUS / _REGION_WIDTH) ** 2)
        activity = np.exp(unevenness[:, 3] @ patches)[:, None]
        kernels = np.exp(1.5 * outwards[::5] * _GRADIENTS @ outwards.T)
        local = radial * activity
        lobes = (kernels - kernels.mean(axis=1, keepdims=True)) @ radial * activity[::5]
        local = local[:, :-3] / np.linalg.norm(local[:, -3])
        lobes = lobes[:, :-3] / (np.linalg.norm(lobes[:, -2] - lobes[:, -1]) or 1.0)
        return local.T @ local, lobes.T @ lobes

    def _column(self, name: str) -> int:
        """The electrode's column in the lead field, or the nearest one's if the forward solution lacks it."""
        names = self._field.names
        name = _NEAR_EOG.get(name, name)
        if name in names:
            return names.index(name)
        known = [other for other in names if other in electrodes() and other not in EARS]
        return names.index(known[np.linalg.norm(positions(known) - positions([name]), axis=1).argmin()])


@njit(cache=True)
def _weighted_sum(weights: Array, rows: NDArray[np.float32]) -> Array:
    """Over the weights above 0.01. NumPy would copy these rows twice, which takes most of the time."""
    total = np.zeros(rows.shape[1])
    for row in range(len(rows)):
        weight = weights[row]
        if weight > 0.01:
            for column in range(len(total)):
                total[column] += weight * rows[row, column]
    return total


def direction(name: str) -> Array:
    place = positions([_NEAR_EOG.get(name, name)])[0] - CENTRE
    return place / np.linalg.norm(place)


def _reference_electrodes(reference: Sequence[str], channels: Sequence[str]) -> list[str]:
    if [name.casefold() for name in reference] == ["average"]:
        return [name for name in channels if name not in EOG_CHANNELS]
    for name in reference:
        if canonical(name) not in electrodes():
            raise unknown("amplifier.reference", name, [*electrodes(), "average"])
    return list(dict.fromkeys(canonical(name) for name in reference))
