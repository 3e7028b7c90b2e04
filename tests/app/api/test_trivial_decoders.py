"""A decoder that always or never commands is exposed wherever scores are shown."""

import csv
import json
import warnings

import numpy as np
import pytest

import gaitloop
from gaitloop import Event, Recording
from gaitloop.cli import main
from gaitloop.core.errors import TrivialDecoderWarning

RATE = 125
LIGHT = {"rate": RATE, "montage": "cap8", "imu_rate": 0, "protocol.baseline": 0}
SHORT = LIGHT | {"protocol": {"calibration_trials": 3, "trials": 1, "periods": 1}}
DECODERS = """
from gaitloop import Decision

class Always:
    index = 1
    def __init__(self, task): self.task = task
    def fit(self, recordings): return self
    def reset(self): self.samples = 0
    def push(self, eeg):
        before, self.samples = self.samples, self.samples + eeg.shape[1]
        due = [n for n in range(before + 1, self.samples + 1) if n % 25 == 0]
        return [Decision(n, self.task.labels[self.index], 1.0) for n in due]

class Never(Always):
    index = 0
"""


@pytest.fixture
def decoders(tmp_path):
    (tmp_path / "constant.py").write_text(DECODERS)
    return {name: f"{tmp_path / 'constant.py'}:{name.title()}" for name in ("always", "never")}


def write_noise(path, rest, seed):
    events = [Event(index * (rest + 8), rest, "rest") for index in range(3)]
    events += [Event(event.end, 8, "imagery") for event in events]
    eeg = np.random.default_rng(seed).normal(0, 10, (4, 3 * (rest + 8) * RATE))
    gaitloop.write_recording(Recording(eeg, RATE, ("C3", "Cz", "C4", "Pz"), events=events), path)
    return str(path)


def test_the_headline_shows_that_it_walked_through_all_of_the_rest(tmp_path, decoders, capsys):
    calibration, idle = write_noise(tmp_path / "cal.xdf", 8, 0), write_noise(tmp_path / "idle.xdf", 40, 1)
    model, out, decoder = str(tmp_path / "a.model"), tmp_path / "run", ["--decoder", decoders["always"]]
    assert main(["calibrate", "imagery", calibration, *decoder, "--out", model]) == 0
    replayed = ["--model", model, "--source", idle, "--body", "kinematic", "--out", str(out)]
    assert main(["run", "imagery", *decoder, *replayed]) == 0
    metrics, printed = json.loads((out / "metrics.json").read_text()), capsys.readouterr().out
    assert (metrics["true_positive_rate"], round(metrics["false_positives_per_min"], 2)) == (1, 0.5)
    assert (metrics["unwanted_share"], metrics["missed_share"]) == (pytest.approx(0.98, abs=0.005), 0)
    assert "unwanted share        0.98" in printed
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "no better than always commanding" in printed
    assert report.index("no better than always commanding") < report.index("Unwanted share")


@pytest.mark.slow
def test_run_and_evaluate_warn_of_a_trivial_decoder_and_not_of_a_good_one(decoders):
    with pytest.warns(TrivialDecoderWarning, match="never commanding.*100 % of the scored imagery"):
        gaitloop.evaluate("imagery", decoder=decoders["never"], settings=SHORT)
    with pytest.warns(TrivialDecoderWarning, match="always commanding.*100 % of the scored rest"):
        gaitloop.run("imagery", decoder=decoders["always"], body="kinematic", settings=SHORT)
    with warnings.catch_warnings():
        warnings.simplefilter("error", TrivialDecoderWarning)
        good = {"decoder": "auto", "subject": "strong", "body": "kinematic", "duration": 50}
        result = gaitloop.run(
            "imagery", settings=LIGHT | {"protocol.calibration_trials": 6, "montage": "cap16"}, **good
        )
    assert result.metrics["unwanted_share"] + result.metrics["missed_share"] < 0.6


@pytest.mark.slow
def test_a_training_session_with_a_decoder_that_always_walks_ends_and_says_so(tmp_path, decoders):
    with pytest.warns(TrivialDecoderWarning, match="always commanding"):
        result = gaitloop.train(tmp_path / "day", view="none", decoder=decoders["always"], settings=SHORT)
    assert not result.cut_short
    assert result.metrics["training"]["closed_loop"]["unwanted_share"]["value"] == 1
    summary = (result.folder / "summary.html").read_text(encoding="utf-8")
    assert "no better than always commanding" in summary
    assert "Rest under a walk command" in summary


@pytest.mark.slow
def test_a_sweep_warns_once_and_compares_the_shares(tmp_path, decoders):
    vary = {"decoder": {"oracle": "oracle", **decoders}}
    with pytest.warns(TrivialDecoderWarning) as caught:
        result = gaitloop.sweep(
            "imagery", tmp_path / "sweep", subjects=2, vary=vary, body="kinematic", settings=SHORT, jobs=1
        )
    (warning,) = caught
    named = "with decoder always (2 of 2 runs); decoder never (2 of 2 runs)."
    assert named in str(warning.message)
    assert named in (result.folder / "report.html").read_text(encoding="utf-8")
    rows = list(csv.DictReader((result.folder / "results.csv").read_text().splitlines()))[:3]
    figures = [[float(row[key]) for key in ("unwanted_share", "missed_share", "trivial")] for row in rows]
    assert figures == [[0, 0, 0], [1, 0, 1], [0, 1, 1]]
    assert not any(row["message"] for row in rows)
    differences = {(row["measure"], row["value"]): row["difference"] for row in result.comparisons}
    assert differences["unwanted_share", "always"] == differences["missed_share", "never"] == 1


@pytest.mark.slow
def test_a_sweep_of_a_decoder_that_always_turns_ends_and_counts_its_stalls(decoders):
    settings = LIGHT | {"protocol.calibration_trials": 1, "protocol.trials": 2}
    with pytest.warns(TrivialDecoderWarning):
        (row,) = gaitloop.sweep(
            "turn", subjects=1, decoder=decoders["always"], body="kinematic", settings=settings, jobs=1
        ).rows
    assert (row["status"], row["events"], row["trivial"]) == ("completed", 2, 1)
    assert row["stalls"] >= 1
