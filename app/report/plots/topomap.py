"""Scalp maps, seen from above with the nose up."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from scipy.interpolate import RBFInterpolator
from scipy.spatial import ConvexHull

from gaitloop.core.channels import canonical, electrodes, positions
from gaitloop.core.recording import Array
from gaitloop.report import figures
from gaitloop.report.colours import DIVERGING, INK, MUTED

FEWEST_ELECTRODES = 4

_REACH = 0.2
"""How far beyond the outer electrodes a map is drawn, as a share of the head's radius."""
_AXIS = np.linspace(-1.2, 1.2, 41)
_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 49))


def placed(weights: Mapping[str, float | None]) -> dict[str, float]:
    """The finite weights of electrodes with a known position, or none if they are too few for a map."""
    known = {
        canonical(name): weight
        for name, weight in weights.items()
        if weight is not None and np.isfinite(weight) and canonical(name) in electrodes()
    }
    return known if len(known) >= FEWEST_ELECTRODES else {}


def scalp_map(weights: Mapping[str, float], limit: float) -> str:
    """A picture of `placed` weights, as a data URI. Its colours run from `-limit` to `limit`."""
    places, outline, spreading = _geometry(tuple(weights))
    shares = spreading @ np.array(list(weights.values())) / (limit or 1.0)
    with figures.styled():
        figure = Figure((1.3, 1.3))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(-1.22, 1.22), ylim=(-1.22, 1.22))
        axes.set_axis_off()
        levels = np.linspace(-1, 1, 16)
        field = axes.contourf(_AXIS, _AXIS, np.clip(shares, -0.999, 0.999), levels, cmap=DIVERGING)
        field.set_clip_path(Polygon(outline, transform=axes.transData))
        head = np.array([*_CIRCLE, np.nan, -0.14 + 0.99j, 1.17j, 0.14 + 0.99j])
        axes.plot(head.real, head.imag, color=MUTED, linewidth=1)
        axes.plot(*places.T, ".", color=INK, markersize=1.8, markeredgewidth=0.4)
        return figures.data_uri(figure)


def flattened(names: tuple[str, ...]) -> Array:
    """(electrodes, 2), to the right and forwards. Cz is at the centre of a head of radius 1."""
    front, back, left, top = positions(("Fpz", "Oz", "T7", "Cz"))
    centre = (front + back) / 2
    up = (top - centre) / np.linalg.norm(top - centre)
    forwards = (front - centre) - (front - centre) @ up * up
    forwards /= np.linalg.norm(forwards)
    axes = np.array([np.cross(forwards, up), forwards, up])
    radii = np.linalg.norm(np.array([left, front, top]) - centre, axis=1)
    x, y, z = ((positions(names) - centre) @ axes.T / radii).T
    places = np.minimum(np.arctan2(np.hypot(x, y), z) / (0.58 * np.pi), 1.1) * np.exp(1j * np.arctan2(y, x))
    return np.column_stack([places.real, places.imag])


@lru_cache(maxsize=8)
def _geometry(names: tuple[str, ...]) -> tuple[Array, Array, Array]:
    """The electrodes' places, the outline of the area that they cover, and (y, x, electrodes) weights."""
    places = flattened(names)
    around = (places @ (1, 1j) + _REACH * _CIRCLE[::2, None]).ravel()
    around /= np.maximum(1, np.abs(around) / max(1.0, np.hypot(*places.T).max() + 0.05))
    points = np.column_stack([around.real, around.imag])
    # Unlike a thin plate, this kernel also copes with electrodes that lie in one line.
    spline = RBFInterpolator(places, np.eye(len(places)), kernel="multiquadric", epsilon=6, smoothing=1e-6)
    grid = np.stack(np.meshgrid(_AXIS, _AXIS), axis=-1)
    return (
        places,
        points[ConvexHull(points).vertices],
        spline(grid.reshape(-1, 2)).reshape(*grid.shape[:2], -1),
    )
