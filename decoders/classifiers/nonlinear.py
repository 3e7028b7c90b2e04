"""An RBF SVM and boosted trees: fitted by their libraries, stored as arrays."""

import json
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from gaitloop.core.errors import require
from gaitloop.core.recording import Array
from gaitloop.decoders.classifiers.linear import softmax
from gaitloop.decoders.storage.stored import Stored

_MAX_DEPTH = 6


class RbfSvm(Stored, tag="RbfSvm"):
    r"""A support vector machine with a Gaussian kernel, from features of shape (n_epochs, n_features).

    Notes
    -----
    scikit-learn's `SVC` fits one machine for each pair of labels. With the support vectors :math:`v_i`, and
    :math:`1 / \gamma` the number of features times their variance, its margin is

    .. math:: m(x) = \sum_i a_i \exp(-\gamma \|x - v_i\|^2) + b

    A label's score is the number of pairs that it wins plus :math:`t / (3 (|t| + 1))`, where :math:`t` is the
    sum of the margins in its favour. The probabilities are the softmax of the scores, and are not calibrated.
    """

    vectors_: Array
    gamma_: float
    weights_: Array
    """Shape (n_pairs, n_support_vectors)."""
    bias_: Array
    signs_: Array
    """Shape (n_labels, n_pairs): 1 where a positive margin is for the label, and -1 where against it."""

    def __init__(self, features: Array, labels: np.ndarray) -> None:
        from sklearn.svm import SVC

        self.gamma_ = 1 / (features.shape[1] * float(features.var() or 1))
        fitted = SVC(gamma=self.gamma_).fit(features, labels)
        self.vectors_, classes = fitted.support_vectors_, labels[fitted.support_]
        pairs = list(combinations(range(n_labels := labels.max() + 1), 2))
        # scikit-learn reverses the sign when there are only two labels.
        sign = -1 if len(pairs) == 1 else 1
        duals = sign * fitted.dual_coef_
        weights = [duals[b - 1] * (classes == a) + duals[a] * (classes == b) for a, b in pairs]
        self.weights_ = np.array(weights)
        self.bias_ = sign * fitted.intercept_
        self.signs_ = np.array([[1.0 * (k == a) - (k == b) for a, b in pairs] for k in range(n_labels)])

    def __call__(self, features: Array) -> Array:
        return softmax(np.array([self._scores(row) for row in features]))

    def _scores(self, features: Array) -> Array:
        kernel = np.exp(-self.gamma_ * ((self.vectors_ - features) ** 2).sum(axis=1))
        margins = self.weights_ @ kernel + self.bias_
        totals = self.signs_ @ margins
        return (self.signs_ * margins > 0).sum(axis=1) + totals / (3 * (np.abs(totals) + 1))


@dataclass
class BoostedTrees(Stored, tag="BoostedTrees"):
    r"""An ensemble of regression trees, from features of shape (n_epochs, n_features).

    The nodes of all trees are numbered in one sequence, and a leaf is its own child. With :math:`f_t(x)` the
    value of the leaf that :math:`x` reaches in tree :math:`t`, the probabilities are the softmax of

    .. math:: s_k = b_k + \sum_{t \text{ of label } k} f_t(x)
    """

    roots: np.ndarray
    features: np.ndarray
    thresholds: Array
    children: np.ndarray
    """Shape (n_nodes, 2): for a value up to the threshold, and above it."""
    values: Array
    tree_labels: np.ndarray
    """The label to whose score each tree adds."""
    bias: Array

    def __call__(self, features: Array) -> Array:
        # Both libraries split on single precision.
        features = np.clip(features, -1e30, 1e30).astype(np.float32)
        nodes = np.tile(self.roots, (len(features), 1))
        for _ in range(_MAX_DEPTH):
            above = np.take_along_axis(features, self.features[nodes], axis=1) > self.thresholds[nodes]
            nodes = self.children[nodes, above.astype(int)]
        sums = [np.bincount(self.tree_labels, leaves, len(self.bias)) for leaves in self.values[nodes]]
        return softmax(self.bias + sums)


def gradient_boosting(features: Array, labels: np.ndarray, seed: int) -> BoostedTrees:
    """scikit-learn's `GradientBoostingClassifier`: 100 rounds, depth 3, learning rate 0.1."""
    from sklearn.ensemble import GradientBoostingClassifier

    fitted = GradientBoostingClassifier(random_state=seed).fit(features, labels)
    trees = []
    for stage in fitted.estimators_:
        # With two labels a stage has one tree, for the second label.
        for label, tree in enumerate((each.tree_ for each in stage), labels.max() + 1 - len(stage)):
            values = fitted.learning_rate * tree.value.ravel()
            left, right = tree.children_left, tree.children_right
            trees.append((label, tree.feature, tree.threshold, left, right, values))
    return _join_trees(trees, np.log(np.bincount(labels) / len(labels)))


def xgboost(features: Array, labels: np.ndarray, seed: int) -> BoostedTrees:
    """XGBoost with the softmax loss: 100 rounds, depth 6, and its other defaults."""
    library = require("xgboost", "boost", "The classifier xgboost")
    count = int(labels.max() + 1)
    options = {"objective": "multi:softprob", "num_class": count, "base_score": 0.0, "max_depth": _MAX_DEPTH}
    data = library.DMatrix(features, labels, nthread=1)
    fitted = library.train(options | {"seed": seed, "nthread": 1}, data, num_boost_round=100)
    model = json.loads(fitted.save_raw("json"))["learner"]["gradient_booster"]["model"]
    trees = []
    for label, tree in zip(model["tree_info"], model["trees"], strict=True):
        # One field holds a leaf's value or a split's threshold, and a value at the threshold goes right.
        numbers = np.array(tree["split_conditions"], np.float32)
        below = np.nextafter(numbers, np.float32(-np.inf))
        left, right = tree["left_children"], tree["right_children"]
        trees.append((label, tree["split_indices"], below, left, right, numbers))
    return _join_trees(trees, np.zeros(count))


def _join_trees(trees: list[tuple[Any, ...]], bias: Array) -> BoostedTrees:
    labels, *columns = zip(*trees, strict=True)
    sizes = [len(nodes) for nodes in columns[0]]
    roots = np.cumsum([0, *sizes[:-1]])
    features, thresholds, left, right, values = map(np.concatenate, columns)
    children = np.stack([left, right], axis=1) + np.repeat(roots, sizes)[:, None]
    children[left < 0] = np.flatnonzero(left < 0)[:, None]
    thresholds, values = thresholds.astype(float), values.astype(float)
    return BoostedTrees(roots, np.maximum(features, 0), thresholds, children, values, np.array(labels), bias)
