"""The built-in decoders under the checks, and users' decoders in every command."""

import csv
from importlib.util import find_spec

import pytest

import gaitloop
from gaitloop.checks.properties import contract
from gaitloop.decoders.registry import DECODERS

pytestmark = pytest.mark.slow

EXACT = [check.name for check in contract.CHECKS]
NETWORKS = ("cnn", "lstm", "gru", "cnn-lstm")
PIPELINES = """
from mne.decoding import CSP
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

riemann = make_pipeline(Covariances("oas"), MDM())
csp = make_pipeline(CSP(n_components=4), LinearDiscriminantAnalysis())
"""


@pytest.fixture
def user_decoders(specimen, tmp_path):
    (tmp_path / "my.py").write_text(PIPELINES)
    return specimen | {name: f"{tmp_path / 'my.py'}:{name}" for name in ("riemann", "csp")}


@pytest.mark.parametrize("name", DECODERS)
def test_a_built_in_decoder_keeps_the_contract(name, examine):
    if name in NETWORKS and not find_spec("torch"):
        pytest.skip("needs the extra deep")
    settings = {"decoder.epochs": 1, "task.window": 0.2} if name in NETWORKS else {}
    report = examine(name, EXACT, settings=settings, limits={"examples": 0})
    assert {result.status for result in report} == {"passed"}, report


@pytest.mark.parametrize("name", ["riemann", "csp"])
def test_a_pipeline_is_checked_as_it_is(name, user_decoders, examine):
    report = examine(user_decoders[name], [*EXACT, "dc_offset", "above_chance"], limits={"examples": 0})
    assert {result.status for result in report} == {"passed"}, report


@pytest.mark.parametrize("name", ["csp", "BandPower"])
def test_a_users_decoder_is_calibrated_evaluated_and_run(name, user_decoders, small, tmp_path):
    decoder, model = user_decoders[name], tmp_path / "my.model"
    recording = gaitloop.synthesize("imagery", settings=small)
    scores = gaitloop.evaluate("imagery", recording, decoder=decoder, settings={"folds": 3})
    assert scores.metrics["balanced_accuracy"] > 0.7
    gaitloop.calibrate("imagery", recording, out=model, decoder=decoder)
    with pytest.raises(gaitloop.GaitloopError, match="`decoder"):
        gaitloop.run("imagery", model=model)
    run = gaitloop.run("imagery", model=model, decoder=decoder, settings=small, body="kinematic", duration=64)
    assert run.metrics["balanced_accuracy"] > 0.7
    assert run.metrics["distance_m"] > 1


def test_a_users_pipeline_is_swept(user_decoders, small, tmp_path):
    settings, out = small | {"protocol.trials": 1}, tmp_path / "cohort"
    gaitloop.sweep(
        "imagery",
        out,
        decoder=user_decoders["riemann"],
        subjects=1,
        jobs=1,
        body="kinematic",
        settings=settings,
    )
    (row,) = csv.DictReader((out / "results.csv").read_text("utf-8").splitlines())
    assert float(row["balanced_accuracy"]) > 0.6
