"""Frozen classifiers: their unit, channels and classes."""

import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from gaitloop import GaitloopError, GaitloopWarning


def log_power(windows):
    return np.log(windows.var(axis=2))


def pipeline(last=None):
    return make_pipeline(FunctionTransformer(log_power), LogisticRegression() if last is None else last)


def labels(decisions):
    return [each.label for each in decisions]


@pytest.mark.parametrize(
    ("classes", "stated"),
    [
        ([0, 1], ()),
        (["Rest", "Imagery"], ()),
        (["rest", "feet"], "rest, feet"),
        ([7, 2], [7, 2]),
        ([1, 0], "1,0"),
    ],
)
def test_a_frozen_classifier_keeps_its_weights_and_its_classes(classes, stated, trip):
    windows, numbers = trip.windows()
    fitted = pipeline().fit(windows, np.array(classes)[numbers])
    model = trip.fit(fitted, frozen=True, classes=stated)
    assert np.array_equal(model.decoders["imagery"].estimator[-1].coef_, fitted[-1].coef_)
    expected = labels(trip.decisions(trip.fit(pipeline())))
    assert len(set(expected)) == 2
    assert labels(trip.decisions(trip.reloaded(model, fitted))) == expected


def test_scikit_learns_frozen_estimator_is_frozen_also_as_a_step(trip):
    windows, numbers = trip.windows()
    fitted = pipeline(RidgeClassifier()).fit(windows[::3], np.array(trip.task.labels)[numbers[::3]])
    expected = trip.decisions(trip.fit(fitted, frozen=True))
    for spec in (FrozenEstimator(fitted), pipeline(FrozenEstimator(fitted[-1]))):
        assert trip.decisions(trip.reloaded(trip.fit(spec), spec)) == expected


def test_a_frozen_forest_that_was_trained_again_is_refused(trip):
    windows, numbers = trip.windows()
    first, second = (
        pipeline(RandomForestClassifier(5, random_state=n)).fit(windows, numbers) for n in (0, 1)
    )
    model = trip.fit(first, frozen=True)
    assert trip.decisions(trip.reloaded(model, first)) == trip.decisions(model)
    with pytest.raises(GaitloopError, match="decides differently"):
        trip.reloaded(model, second)


@pytest.mark.parametrize("unit", ["V", " volts"])
def test_one_trained_on_volts_and_on_other_channels_says_so(unit, trip):
    windows, numbers = trip.windows()
    fitted, names = pipeline().fit(1e-6 * windows[:, [7, 5]], numbers), ["C4", "cz"]
    model = trip.reloaded(trip.fit(fitted, frozen=True, unit=unit, channels=names), fitted)
    assert labels(trip.decisions(model)) == labels(trip.decisions(trip.fit(pipeline(), channels=names)))
    with pytest.warns(GaitloopWarning, match=r"for all \d+ calibration windows.*`decoder.unit`"):
        trip.fit(fitted, frozen=True, channels=names)


@pytest.mark.parametrize(
    ("classes", "settings", "message"),
    [
        (["rest", "feet"], {"frozen": True}, "Give its class for rest and then for imagery"),
        ([1, 2], {"frozen": True}, "not the task's labels"),
        ([1, 2], {"frozen": True, "classes": [1, 1]}, r"`decoder.classes` has \[1, 1\]"),
        ([0, 1, 2], {"frozen": True}, "3 classes"),
        ([0, 1], {"classes": [1, 0]}, "not fitted again"),
        ([0, 1], {"unit": "tesla"}, "unit"),
        ([], {"frozen": True}, "not fitted yet"),
    ],
)
def test_what_cannot_be_matched_is_refused(classes, settings, message, trip):
    windows, _ = trip.windows()
    spec = pipeline().fit(windows, np.resize(classes, len(windows))) if classes else pipeline()
    with pytest.raises(GaitloopError, match=message):
        trip.fit(spec, **settings)
