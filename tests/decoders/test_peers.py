"""Where pyRiemann, MNE, SciPy or scikit-learn compute the same thing, the results agree."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyriemann import tangentspace
from pyriemann.classification import MDM, FgMDM
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import Xdawn
from scipy import signal, stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from gaitloop import Recording
from gaitloop.core.channels import positions
from gaitloop.decoders.classifiers import nonlinear
from gaitloop.decoders.classifiers.linear import lda
from gaitloop.decoders.classifiers.riemannian import fit_classifiers
from gaitloop.decoders.covariances import TangentSpace, covariances, generalized_eigh
from gaitloop.decoders.preprocessing.interpolation import head_centre, spline_kernel, spline_weights
from gaitloop.decoders.preprocessing.pipeline import Preprocessor
from gaitloop.decoders.preprocessing.steps import AverageReference, BandPass
from gaitloop.decoders.published.fbcsp import csp_filters
from gaitloop.decoders.published.hjorth import window_statistics
from gaitloop.synth.montages import MONTAGES


def windows_of(count, seed=0):
    """Each label has more power in a source of its own."""
    rng, labels = np.random.default_rng(seed), np.arange(30 * count) % count
    sources = rng.normal(size=(len(labels), 6, 80)) * (1 + 0.25 * np.eye(6)[labels])[..., None]
    return np.random.default_rng(9).normal(size=(6, 6)) @ sources, labels


def features_of(count, seed=0):
    labels = np.arange(30 * count) % count
    return np.random.default_rng(seed).normal(size=(len(labels), 5)) + np.eye(5)[labels], labels


def alignment(ours, theirs):
    """The cosine between each pair of filters, whose sign and length are arbitrary."""
    return np.abs(np.vecdot(ours, theirs)) / np.linalg.norm(ours, axis=1) / np.linalg.norm(theirs, axis=1)


def test_covariances_and_tangent_vectors():
    windows, _ = windows_of(2)
    matrices = covariances(windows)
    assert_allclose(matrices, Covariances().transform(windows), atol=1e-10)
    assert_allclose(
        TangentSpace(matrices)(matrices), tangentspace.TangentSpace().fit_transform(matrices), atol=1e-6
    )


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("mdm", MDM()),
        ("filtered-mdm", FgMDM()),
        (
            "lda",
            make_pipeline(
                tangentspace.TangentSpace(), LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
            ),
        ),
    ],
)
def test_riemannian_classifiers(name, peer, count):
    windows, labels = windows_of(count)
    matrices, unseen = covariances(windows), covariances(windows_of(count, 1)[0])
    (ours,) = fit_classifiers([name], matrices, labels)
    assert_allclose(ours(unseen), peer.fit(matrices, labels).predict_proba(unseen), atol=1e-5)


def test_tangent_svm():
    windows, labels = windows_of(2)
    matrices, unseen = covariances(windows), covariances(windows_of(2, 1)[0])
    (ours,) = fit_classifiers(["svm"], matrices, labels)
    margins = (
        make_pipeline(tangentspace.TangentSpace(), SVC(kernel="linear"))
        .fit(matrices, labels)
        .decision_function(unseen)
    )
    assert_allclose(np.diff(np.log(ours(unseen)))[:, 0], margins, atol=5e-3)


def test_common_spatial_patterns():
    windows, labels = windows_of(2)
    windows -= windows.mean(axis=2, keepdims=True)
    idle, active = (covariances(windows[labels == label]).mean(axis=0) for label in (0, 1))
    with mne.use_log_level("error"):
        theirs = mne.decoding.CSP(4, cov_est="epoch", component_order="alternate").fit(windows, labels)
    assert_allclose(alignment(csp_filters(active, idle + active, 2)[[0, 3, 1, 2]], theirs.filters_[:4]), 1)


def test_xdawn_filters():
    windows, labels = windows_of(2)
    windows[labels == 1] += np.random.default_rng(0).normal(size=(6, 80))
    noise = covariances(windows).mean(axis=0)
    ours = generalized_eigh(covariances(windows[labels == 1].mean(axis=0)), noise)[1][::-1]
    theirs = Xdawn(2, classes=[1], baseline_cov=noise).fit(windows, labels).filters_
    assert_allclose(alignment(ours[:2], theirs), 1)


@pytest.mark.parametrize("count", [2, 3])
def test_classifiers_of_features(count):
    (features, labels), unseen = features_of(count), features_of(count, 1)[0]
    theirs = LinearDiscriminantAnalysis().fit(features, labels)
    assert_allclose(lda(features, labels)(unseen), theirs.predict_proba(unseen), atol=1e-9)
    predicted = SVC(break_ties=True).fit(features, labels).predict(unseen)
    assert nonlinear.RbfSvm(features, labels)(unseen).argmax(axis=1).tolist() == predicted.tolist()
    theirs = GradientBoostingClassifier(random_state=0).fit(features, labels)
    assert_allclose(
        nonlinear.gradient_boosting(features, labels, 0)(unseen), theirs.predict_proba(unseen), atol=1e-9
    )


def test_xgboost():
    xgboost = pytest.importorskip("xgboost", reason="it needs the extra boost")
    (features, labels), unseen = features_of(3), features_of(3, 1)[0]
    unseen = np.r_[unseen, features]
    theirs = xgboost.XGBClassifier(n_jobs=1, random_state=0, base_score=0.0).fit(features, labels)
    assert_allclose(nonlinear.xgboost(features, labels, 0)(unseen), theirs.predict_proba(unseen), atol=1e-5)


def test_window_statistics():
    window = np.random.default_rng(0).gamma(2, size=(3, 200))
    theirs = [f(window, axis=1) for f in (np.mean, np.median, np.std, stats.skew, stats.kurtosis, np.var)]
    assert_allclose(window_statistics(window)[:, :6], np.transpose(theirs))
    mobility, complexity = window_statistics(np.sin(0.1 * np.arange(20_000))[None])[0, 6:]
    assert (mobility, complexity) == pytest.approx((0.1, 1), rel=2e-3)


def test_running_filter_and_average_reference():
    eeg = np.random.default_rng(0).normal(size=(4, 1001))
    recording = Recording(eeg - eeg[:, :1], 250, ["Fz", "Cz", "Pz", "Oz"])
    preprocessor = Preprocessor([recording], 0.1)
    preprocessor.extend([recording], [AverageReference(), BandPass((8, 30))])
    (ours,) = preprocessor.transform([recording])
    referenced = recording.to_mne().set_eeg_reference(verbose="error").get_data(units="uV")
    assert_allclose(
        ours.eeg,
        signal.sosfilt(signal.butter(2, (8, 30), "band", fs=250, output="sos"), referenced),
        atol=1e-9,
    )


def test_spherical_interpolation():
    names = MONTAGES["cap32"]
    eeg, bad = np.random.default_rng(0).normal(size=(32, 10)), np.isin(names, ["C3", "Pz"])
    raw = Recording(eeg, 100, names).to_mne()
    for channel, place in zip(raw.info["chs"], positions(names), strict=True):
        channel["loc"][:3] = place
    raw.info["bads"] = ["C3", "Pz"]
    theirs = raw.interpolate_bads(origin=head_centre(), verbose="error").get_data(units="uV")[bad]
    assert_allclose(spline_weights(spline_kernel(names), bad) @ eeg[~bad], theirs, atol=1e-6)
