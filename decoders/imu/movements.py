"""`imu` for other tasks than slips: a classifier of the last moments of the body's motion."""

from itertools import pairwise

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.classifiers.linear import LinearClassifier, logistic
from gaitloop.decoders.imu import foot, trunk
from gaitloop.decoders.imu.sensors import HISTORY, MotionWindows

_EDGES = HISTORY - np.array([150, 70, 30, 10, 4, 0])
"""Rows of the grid that bound the bins."""
_NOISE = np.array([0.2, 0.2, 0.05, 0.05] * 2)
"""m/s² and rad/s: for each feature of the trunk, about what a standing person's sway gives."""
_FOOT_NOISE = 0.2
"""m/s and rad/s."""
_SIGNED = [trunk.VERTICAL, trunk.YAW, trunk.NEW_VERTICAL, trunk.NEW_YAW]
N_TRUNK_FEATURES = (len(_EDGES) - 1) * (len(_NOISE) + len(_SIGNED))


def movement_features(windows: MotionWindows) -> Array:
    r"""Shape (n_hops, n_features), with the trunk's first.

    Notes
    -----
    The method is gaitloop's own. The last 1.5 s are cut at 0.7, 0.3, 0.1 and 0.04 s ago. Each bin gives the
    mean size of every feature of `TrunkTracker`, and the signed mean of those about and along the vertical.
    With both feet, it also gives the speed and the spin of the faster and of the slower one. A value
    :math:`x` enters as :math:`\operatorname{arsinh}(x / x_0)`, with a standing person's sway :math:`x_0`.
    """
    assert windows.trunk is not None
    rows = windows.trunk
    parts = [_binned(np.abs(rows)) / _NOISE, _binned(rows[..., _SIGNED]) / _NOISE[_SIGNED]]
    if len(windows.feet) == 2:
        left, right = (each[..., [foot.SPEED, foot.SPIN]] for each in windows.feet)
        parts += [_binned(choose(left, right)) / _FOOT_NOISE for choose in (np.maximum, np.minimum)]
    return np.arcsinh(np.hstack([part.reshape(len(rows), -1) for part in parts]))


def fit_movements(features: Array, labels: np.ndarray, is_event: bool) -> LinearClassifier:
    """Logistic regression. Hops with the label -1 are left out.

    An event's movement may begin well after its marker, as a reaction does. So the hops of events that a
    first fit finds more like idle are left out of a second, unless that leaves a label without any.
    """
    used = labels >= 0
    classifier = logistic(features[used], labels[used])
    shown = used & ((labels == 0) | (classifier.scores(features).argmax(axis=1) == labels))
    if is_event and set(labels[shown]) == set(labels[used]):
        return logistic(features[shown], labels[shown])
    return classifier


def log_odds_of(classifier: LinearClassifier, features: Array) -> Array:
    """Of each active label against idle. A classifier of the trunk alone ignores the feet's features."""
    scores = classifier.scores(features[:, : classifier.weights.shape[1]])
    return scores[:, 1:] - scores[:, :1]


def _binned(rows: Array) -> Array:
    # A running sum, since the rounding of `mean` may depend on the number of hops.
    sums = rows.cumsum(axis=1)
    return np.stack([(sums[:, b - 1] - sums[:, a - 1]) / (b - a) for a, b in pairwise(_EDGES)], axis=1)
