"""Users' classifiers and streaming decoders in model files."""

import random
import sys
import threading

import numpy as np
import pytest
from mne.decoding import CSP, Scaler, Vectorizer
from pyriemann.classification import MDM, FgMDM
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from gaitloop import Decision, GaitloopError, GaitloopWarning, load_model


def log_power():
    return FunctionTransformer(lambda windows: np.log(windows.var(axis=2)))


PIPELINES = {
    "csp": lambda: make_pipeline(CSP(2), LinearDiscriminantAnalysis()),
    "fgmdm": lambda: make_pipeline(Covariances(), FgMDM()),
    "xdawn": lambda: make_pipeline(XdawnCovariances(1), TangentSpace(), LogisticRegression()),
    "scaled": lambda: make_pipeline(Scaler(scalings="median"), Vectorizer(), LogisticRegression(C=1e-3)),
    "search": lambda: GridSearchCV(
        make_pipeline(log_power(), StandardScaler(), SVC()), {"svc__C": [0.1, 3]}, cv=2
    ),
}


class Threshold:
    """A streaming decoder that no second fit repeats."""

    def fit(self, recordings):
        self.scale = np.diff(recordings[0].eeg[5]).std() * (1 + np.random.default_rng().random())
        return self

    def reset(self):
        self.samples = 0

    def push(self, eeg):
        self.samples += eeg.shape[1]
        return [Decision(self.samples, "rest", float(1 / (1 + eeg[5].std() / self.scale)))]


class Keeping(Threshold):
    def get_state(self):
        return {"scale": self.scale}

    def set_state(self, state):
        self.scale = state["scale"]


class Guessing:
    """A classifier that draws on the global generators."""

    def fit(self, windows, labels):
        self.share_ = (np.random.random() + random.random()) / 2  # noqa: NPY002

    def predict_proba(self, windows):
        return np.tile([self.share_, 1 - self.share_], (len(windows), 1))

    predict = predict_proba


@pytest.mark.parametrize("name", PIPELINES)
def test_a_pipeline_is_loaded_without_fitting(name, trip, monkeypatch):
    model = trip.fit(PIPELINES[name])
    monkeypatch.setattr(Pipeline, "fit", lambda *_: pytest.fail("fitted again"))
    loaded = trip.reloaded(trip.reloaded(model, PIPELINES[name]), PIPELINES[name])
    assert not trip.holds_recordings()
    assert trip.decisions(loaded) == trip.decisions(model)
    assert loaded.fingerprint.is_in(trip.recording.eeg[loaded.fingerprint.row])


def test_a_classifier_that_cannot_be_copied_is_still_tested_at_saving(trip):
    class Locked(Guessing):
        def fit(self, windows, labels):
            self.lock, self.share_ = threading.Lock(), 0.3

        def predict_proba(self, windows):
            with self.lock:
                return super().predict_proba(windows)

    model = trip.fit(Locked)
    assert trip.decisions(trip.reloaded(model, Locked)) == trip.decisions(model)
    assert trip.holds_recordings()


def test_a_forest_is_fitted_again_to_the_same_decisions(trip):
    forest = make_pipeline(log_power(), RandomForestClassifier(3))
    model = trip.fit(forest)
    assert trip.decisions(trip.reloaded(model, forest)) == trip.decisions(model)
    assert trip.holds_recordings()


@pytest.mark.parametrize("cleaning", [[], ["asr"]])
def test_a_streaming_decoder_keeps_its_own_state(cleaning, trip):
    model = trip.fit(Keeping, cleaning=cleaning)
    assert trip.decisions(trip.reloaded(model, Keeping)) == trip.decisions(model)
    assert not trip.holds_recordings()


def test_saving_and_loading_teach_an_adaptive_decoder_nothing(trip):
    class Adapting(Keeping):
        def push(self, eeg):
            self.scale *= 2
            return super().push(eeg)

    model = trip.fit(Adapting)
    scale = model.decoders["imagery"].scale
    assert (
        trip.reloaded(model, Adapting).decoders["imagery"].scale == scale == model.decoders["imagery"].scale
    )


def test_a_refit_that_decides_differently_is_reported(trip):
    class Drifting(Threshold):
        fits = iter((10.0, 20.0))

        def fit(self, recordings):
            self.scale = next(Drifting.fits)

    with pytest.warns(GaitloopWarning, match="does not decide as it did"):
        trip.reloaded(trip.fit(Drifting), Drifting)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (lambda self: {"scale": 1.0}, "decides differently"),
        (lambda self: {"scale": self}, "holds a Broken"),
        (lambda self: {}, r"test_state.py, line \d+: KeyError"),
    ],
)
def test_a_faulty_state_loses_no_calibration(state, message, trip):
    model = trip.fit(type("Broken", (Keeping,), {"get_state": state}))
    with pytest.warns(GaitloopWarning, match=f"{message}.*keeps the recordings"):
        model.save(trip.path)
    assert trip.holds_recordings()


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (make_pipeline(Covariances(), MDM()), "and this has Pipeline, Covariances, MDM"),
        (make_pipeline(FunctionTransformer(lambda x: x.std(axis=2)), LogisticRegression()), "differently"),
        (Keeping, "state of a classifier"),
        ("fbcsp", "state of a classifier"),
    ],
)
def test_another_decoder_is_refused(other, message, trip):
    model = trip.fit(make_pipeline(log_power(), LogisticRegression(C=0.01)))
    with pytest.raises(GaitloopError, match=f"does not fit the decoder.*{message}"):
        trip.reloaded(model, other)


@pytest.mark.parametrize("name", [b"this.s", b"sklearn.this"])
def test_a_class_that_the_file_names_is_not_imported(name, trip):
    trip.fit(PIPELINES["fgmdm"]).save(trip.path)
    trip.edit(b"pyriemann.MDM", name)
    with pytest.raises(GaitloopError, match="does not fit the decoder"):
        load_model(trip.path, PIPELINES["fgmdm"])
    assert "this" not in sys.modules


def test_a_seed_repeats_and_the_global_generators_are_left_alone(trip):
    def states():
        return random.getstate(), repr(np.random.get_state())  # noqa: NPY002

    before = states()
    first, again, other = (trip.decisions(trip.fit(Guessing, seed)) for seed in (1, 1, 2))
    assert first == again != other
    assert states() == before


def test_an_earlier_file_is_fitted_with_the_seed_that_its_user_set(trip):
    def seeded_by_its_user():
        random.seed(4)
        np.random.seed(4)  # noqa: NPY002
        return Guessing()

    (expected := seeded_by_its_user()).fit(None, None)
    model = trip.fit(Threshold)
    model.decoders, model.own_decoder = {}, None
    model.save(trip.path)
    trip.edit(b'"answers"', b'"unread"')
    assert load_model(trip.path, seeded_by_its_user).decoders["imagery"].estimator.share_ == expected.share_
