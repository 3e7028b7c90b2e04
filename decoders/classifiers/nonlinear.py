"""An RBF SVM and boosted trees: fitted by their libraries, kept as arrays."""

import json
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from gaitloop.core.errors import require
from gaitloop.core.recording import Array
from gaitloop.decoders.classifiers.linear import softmax
from gaitloop.decoders.storage.stored import Stored

_DEEPEST = 6


class RbfSvm(Stored, tag="RbfSvm"):
    """Each pair of labels votes, and the margins break ties. Its probabilities are not calibrated."""

    vectors: Array
    gamma: float
    weights: Array
    """(pairs, vectors)."""
    bias: Array
    sides: Array
    """(labels, pairs): 1 where a positive margin is for the label, and -1 where it is against."""

    def __init__(self, features: Array, labels: np.ndarray) -> None:
        from sklearn.svm import SVC

        self.gamma = 1 / (features.shape[1] * float(features.var() or 1))
        fitted = SVC(gamma=self.gamma).fit(features, labels)
        self.vectors, owners = fitted.support_vectors_, labels[fitted.support_]
        pairs = list(combinations(range(labels.max() + 1), 2))
        # scikit-learn turns the sign round when there are only two labels.
        sign = -1 if len(pairs) == 1 else 1
        duals = sign * fitted.dual_coef_
        self.weights = np.array([duals[b - 1] * (owners == a) + duals[a] * (owners == b) for a, b in pairs])
        self.bias = sign * fitted.intercept_
        self.sides = np.array(
            [[1.0 * (k == a) - (k == b) for a, b in pairs] for k in range(labels.max() + 1)]
        )

    def __call__(self, features: Array) -> Array:
        return softmax(np.array([self._scores(row) for row in features]))

    def _scores(self, features: Array) -> Array:
        margins = (
            self.weights @ np.exp(-self.gamma * ((self.vectors - features) ** 2).sum(axis=1)) + self.bias
        )
        totals = self.sides @ margins
        return (self.sides * margins > 0).sum(axis=1) + totals / (3 * (np.abs(totals) + 1))


@dataclass
class Trees(Stored, tag="Trees"):
    """All nodes of all trees in one row. A leaf is its own child."""

    roots: np.ndarray
    features: np.ndarray
    thresholds: Array
    children: np.ndarray
    """(nodes, 2): for a value up to the threshold, and above it."""
    values: Array
    owners: np.ndarray
    """The label to whose score each tree adds."""
    start: Array

    def __call__(self, features: Array) -> Array:
        # Both libraries split on single precision.
        features = np.clip(features, -1e30, 1e30).astype(np.float32)
        nodes = np.tile(self.roots, (len(features), 1))
        for _ in range(_DEEPEST):
            above = np.take_along_axis(features, self.features[nodes], axis=1) > self.thresholds[nodes]
            nodes = self.children[nodes, above.astype(int)]
        return softmax(
            self.start + [np.bincount(self.owners, row, len(self.start)) for row in self.values[nodes]]
        )


def gradient_boosting(features: Array, labels: np.ndarray, seed: int) -> Trees:
    from sklearn.ensemble import GradientBoostingClassifier

    fitted = GradientBoostingClassifier(random_state=seed).fit(features, labels)
    count = labels.max() + 1
    trees = [
        (
            owner,
            t.feature,
            t.threshold,
            t.children_left,
            t.children_right,
            fitted.learning_rate * t.value.ravel(),
        )
        for stage in fitted.estimators_
        for owner, t in enumerate((tree.tree_ for tree in stage), count - len(stage))
    ]
    return _joined(trees, np.log(np.bincount(labels) / len(labels)))


def xgboost(features: Array, labels: np.ndarray, seed: int) -> Trees:
    library = require("xgboost", "boost", "The classifier xgboost")
    count = int(labels.max() + 1)
    options = {"objective": "multi:softprob", "num_class": count, "base_score": 0.0, "max_depth": _DEEPEST}
    fitted = library.train(
        options | {"seed": seed, "nthread": 1}, library.DMatrix(features, labels, nthread=1), 100
    )
    model = json.loads(fitted.save_raw("json"))["learner"]["gradient_booster"]["model"]
    trees = []
    for owner, tree in zip(model["tree_info"], model["trees"], strict=True):
        # One field holds a leaf's value or a split's threshold, and a value at the threshold goes right.
        numbers = np.array(tree["split_conditions"], np.float32)
        below = np.nextafter(numbers, np.float32(-np.inf))
        trees.append(
            (owner, tree["split_indices"], below, tree["left_children"], tree["right_children"], numbers)
        )
    return _joined(trees, np.zeros(count))


def _joined(trees: list[tuple[Any, ...]], start: Array) -> Trees:
    owners, *columns = zip(*trees, strict=True)
    sizes = [len(nodes) for nodes in columns[0]]
    roots = np.cumsum([0, *sizes[:-1]])
    features, thresholds, left, right, values = map(np.concatenate, columns)
    children = np.stack([left, right], axis=1) + np.repeat(roots, sizes)[:, None]
    children[left < 0] = np.flatnonzero(left < 0)[:, None]
    return Trees(
        roots,
        np.maximum(features, 0),
        thresholds.astype(float),
        children,
        values.astype(float),
        np.array(owners),
        start,
    )
