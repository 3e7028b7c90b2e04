"""A recording with BioSemi's own labels, made from a synthetic one at the same places."""

from dataclasses import replace

import numpy as np
import pytest

import gaitloop
from gaitloop import GaitloopError, GaitloopWarning, Recording
from gaitloop.core.channels import site_of, with_cap
from gaitloop.decoders.preprocessing.steps import SignalLayout
from gaitloop.synth.signals.real_background import usable_channels

LABELS = tuple(f"{bank}{number}" for bank in "ABCD" for number in range(1, 33))


def test_a_decoder_that_asks_for_a_site_gets_the_electrode_that_lies_there():
    layout = SignalLayout(with_cap(LABELS), ["eeg"] * 128, 100, 10)
    assert [LABELS[row] for row in layout.require(["Cz", "C3", "B5"])] == ["A1", "D19", "B5"]


def test_a_background_gives_the_electrodes_that_lie_on_sites():
    eeg = np.random.default_rng(0).normal(0, 10, (128, 4000))
    with pytest.warns(GaitloopWarning, match="left out"):
        background = usable_channels(Recording(eeg, 100, LABELS, bads=["A1"]))
    np.testing.assert_array_equal(background.pick(["C3"]).eeg[0], eeg[LABELS.index("D19")])
    assert "Cz" not in background.channels


@pytest.mark.slow
def test_it_scores_as_under_10_05_names_and_gets_maps(tmp_path):
    scenario, decoder = "gait-start", "mrcp"
    sites = [site_of(name) for name in with_cap(LABELS[:32])]
    settings = {"rate": 125, "montage": sites, "protocol.calibration_trials": 12, "folds": 3}
    named = gaitloop.synthesize(scenario, subject="strong", settings=settings)
    on_cap = replace(named, channels=LABELS[:32])
    ours, theirs = (
        gaitloop.evaluate(scenario, each, decoder=decoder, settings=settings, out=tmp_path / out).metrics
        for each, out in ((on_cap, "cap"), (named, "named"))
    )
    assert ours["balanced_accuracy"] == pytest.approx(theirs["balanced_accuracy"], abs=0.03)
    pictures = [(tmp_path / out / "report.html").read_text().count("data:image") for out in ("cap", "named")]
    assert pictures[0] == pictures[1] > 0
    with pytest.raises(GaitloopError, match="lacks 32 of the 32"):
        gaitloop.run(scenario, model=gaitloop.calibrate(scenario, named, decoder=decoder), source=on_cap)
