"""Topographic maps of the scalp, seen from above with the nose up."""

from collections.abc import Iterable, Mapping

import mne
import numpy as np
from matplotlib import rcParams
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from scipy.spatial import ConvexHull

from gaitloop.core.channels import canonical, has_position, positions
from gaitloop.report import figures
from gaitloop.report.colours import DIVERGING

FEWEST_ELECTRODES = 4

_HEAD_CENTRE = (0.0, 0.012, 0.0)
"""Metres in MNE's head frame. With it, Cz is at the centre of the map."""
_MARGIN = 0.03
"""Metres beyond the outer electrodes in which a map has colour."""
_CONTOURS = np.linspace(-1, 1, 8)[1:-1]
"""As shares of the colour limit. They are fixed, so that a flat map has no contours of rounding errors."""


def mappable(pairs: Iterable[tuple[str, float | None]]) -> dict[str, float]:
    """The finite values of electrodes with a known position, or none if they are too few for a map.

    Of two names for one electrode, such as T3 and T7, the last is used.
    """
    known = {
        canonical(name): value
        for name, value in pairs
        if value is not None and np.isfinite(value) and has_position(name)
    }
    return known if len(known) >= FEWEST_ELECTRODES else {}


def topomap(values: Mapping[str, float], limit: float) -> str:
    """Draw what `mappable` returns with `mne.viz.plot_topomap`, and return the picture as a data URI.

    The colours run from ``-limit`` to ``limit``. MNE projects the electrodes onto a plane and interpolates
    between them with piecewise cubics, which can overshoot a little beyond the outer electrodes. Scalp that
    is far from the electrodes stays white.
    """
    info = mne.create_info(list(values), 1.0, "eeg")
    for channel in info["chs"]:
        channel["loc"][:3] = positions([channel["ch_name"]])[0] - _HEAD_CENTRE
    shares = np.array(list(values.values())) / (limit or 1.0)
    with figures.styled(), mne.use_log_level("error"):
        figure = Figure((1.3, 1.3))
        axes = figure.add_axes((0, 0, 1, 1))
        # MNE asks for the backend, which would make pyplot choose one and connect to the screen.
        backend = rcParams._get("backend")
        rcParams._set("backend", "agg")
        try:
            layers = mne.viz.plot_topomap(
                shares, info, contours=_CONTOURS, cmap=DIVERGING, vlim=(-1, 1), axes=axes, show=False
            )
        finally:
            rcParams._set("backend", backend)
        # MNE's own extrapolate="local" leaves no area around electrodes that lie in a line.
        sensors = np.asarray(axes.collections[-1].get_offsets()) @ (1, 1j)
        around = (sensors + _MARGIN * np.exp(1j * np.linspace(0, 2 * np.pi, 25))[:, None]).ravel()
        around /= np.maximum(1, np.abs(around) / layers[0].get_extent()[1])
        points = np.column_stack([around.real, around.imag])
        for layer in filter(None, layers):
            layer.set_clip_path(Polygon(points[ConvexHull(points).vertices], transform=axes.transData))
        return figures.data_uri(figure)
