import sys
from pathlib import Path

import numpy as np
import pytest

import gaitloop
from gaitloop import Event, GaitloopError, GaitloopWarning
from gaitloop.cli import main
from gaitloop.scenarios.experiments.run_folder import load_session
from gaitloop.scenarios.loop.log_decoder import readings
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.sim.device.profile import load_device

EVENTS = "x1=rest,x2=imagery"
RULE = {"task.hop": 0.1, "rule": {"kind": "hysteresis", "alpha": 0.5, "start": 0.9, "stop": 0.1}}
SMALL = {"rate": 128, "montage": "cap8", "imu_rate": 0}


def table(path, *rows):
    lines = ["onset\tduration\ttrial_type", *("\t".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.fixture
def logged(tmp_path):
    """The decoder is 1 s late for the start, and 0.5 s for the stop."""
    log = table(tmp_path / "log.tsv", (0, 1, "x0"), (1, 2, "x1"), (3, 7.5, "x2"), (10.5, 9.5, "x1"))
    cues = table(tmp_path / "cues.tsv", (2, 8, "imagery"), (10, 10, "rest"))
    return {"decoder": f"log:{log}", "source": cues, "events": EVENTS, "body": "kinematic", "settings": RULE}


@pytest.mark.parametrize(
    ("scenario", "rows", "expected"),
    [
        ("imagery", [(0, 1, ""), (1, 1, "imagery"), (2.4, 0.2, "rest")], "-ii-r-"),
        ("imagery", [(0.4, 0, "rest"), (1.2, 0, "imagery"), (2.2, 0, "")], "rrii--"),
        ("imagery", [(0, 3.1, "rest"), (1, 1, "imagery"), (2.5, 0, "")], "riirrr"),
        ("obstacle", [(0.2, 0, "walk"), (1.2, 0, "obstacle"), (2.5, 0, "walk")], "w-o-w-"),
    ],
)
def test_a_log_is_read_once_each_hop_and_never_ahead(scenario, rows, expected):
    task = load_scenario(scenario, {"task.hop": 0.5}).single_task()
    found = dict(readings([Event(*row) for row in rows], task, 3.0))
    assert "".join(found.get(hop / 2, "-")[0] for hop in range(1, 7)) == expected


def test_the_time_from_intent_to_motion_is_split_and_reported(logged, tmp_path):
    result = gaitloop.run("imagery", tmp_path / "run", device="rex", delay=0.2, **logged)
    split = result.metrics["intent_to_motion"]["imagery"]
    parts = {"count": 1, "decoder_s": 1.0, "rule_s": 0.3, "gate_s": 0.2, "device_s": 1.38, "total_s": 2.88}
    assert split["imagery"] == pytest.approx(parts)
    # Told at 11.0 s, it finishes the step that ends at 11.54 s, and closes in 1.74 s.
    assert split["rest"]["total_s"] == pytest.approx(3.28, abs=0.7)
    assert result.metrics["unwanted_motion_share"] > 3 * result.metrics["unwanted_share"] > 0
    assert result.metrics["missed_motion_share"] > result.metrics["missed_share"] > 0
    assert result.metrics["duration_s"] == 20
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert "cannot walk as slowly as the device" in page
    assert "Where the time goes" in page
    (tmp_path / "run" / "metrics.json").unlink()
    stored = load_session(tmp_path / "run")
    assert (stored.recording, stored.metrics["intent_to_motion"]["imagery"]) == (None, split)


def test_a_log_with_no_cues_moves_the_body_and_claims_no_score(logged):
    metrics = gaitloop.run("imagery", **logged | {"source": None}).metrics
    assert metrics["walk_command_share"] == pytest.approx(7.5 / 20)
    assert (metrics["walk_command_to_motion_s"], metrics["watchdog_stops"]) == (0, 0)
    assert not {"balanced_accuracy", "unwanted_share", "intent_to_motion_s"} & set(metrics)


def test_a_gap_in_a_log_stops_the_body_as_a_silent_decoder_does(logged, tmp_path):
    table(tmp_path / "log.tsv", (0, 1, "x1"), (1, 3, "x2"), (4, 6, "x0"))
    metrics = gaitloop.run("imagery", device="rex", **logged | {"source": None}).metrics
    assert metrics["watchdog_stops"] == 1
    assert metrics["moving_s"] < 4.5


def test_hysteresis_takes_no_pause_from_the_rule_that_it_replaces():
    assert load_scenario("imagery", {"rule.kind": "Hysteresis"}).rule.pause == 0
    assert load_scenario("imagery", {"rule.kind": "hysteresis", "rule.pause": 1}).rule.pause == 1
    assert load_scenario("imagery", {"rule.kind": "vote"}).rule.pause == 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"events": None, "source": None}, "Its rows are: x0, x1, x2"),
        ({"events": "x1=rest,x3=imagery"}, "Unknown marker"),
        ({"decoder": "log:"}, "names no file"),
        ({"decoder": "log:absent.tsv"}, "There is no file"),
        ({"faults": ["dropout"]}, "no use for `faults`"),
        ({"source": "lsl:amp"}, "no use for a live"),
        ({"model": "some.model"}, "needs no `model`"),
        ({"settings": {"task.hop": 30}}, "no decision at any multiple"),
        ({"settings": {"rule": {"kind": "hysteresis", "start": 0.2}}}, "Give a lower stop"),
    ],
)
def test_what_a_log_cannot_do_is_refused(changes, message, logged):
    with pytest.raises(GaitloopError, match=message):
        gaitloop.run("imagery", **logged | changes)


def test_a_log_in_clock_time_or_with_cues_in_it_is_not_read_silently(logged, tmp_path):
    table(tmp_path / "log.tsv", (1.7e9, 1, "x1"), (1.7e9 + 1, 1, "x2"))
    with pytest.raises(GaitloopError, match="seconds from the start"):
        gaitloop.run("imagery", **logged)
    table(tmp_path / "log.tsv", (0, 3, "imagery"), (1, 1, "x1"), (2, 1, "x2"))
    with pytest.warns(GaitloopWarning, match="has both imagery and rest"):
        gaitloop.run("imagery", **logged)


def test_a_decoder_that_never_said_walk_is_replayed_with_the_usual_mapping(logged, tmp_path):
    table(tmp_path / "log.tsv", (0, 1, "x0"), (1, 2, "x1"))
    with pytest.warns(GaitloopWarning, match="'x2'"):
        assert gaitloop.run("imagery", **logged).metrics["starts"] == 0


def test_a_run_never_replaces_its_log(logged, tmp_path):
    log = (tmp_path / "log.tsv").rename(tmp_path / "events.tsv")
    with pytest.raises(GaitloopError, match="would replace it"):
        gaitloop.run("imagery", tmp_path, overwrite=True, **logged | {"decoder": f"log:{log}"})


@pytest.mark.slow
def test_a_sweep_varies_rules_and_devices_over_a_log_and_sees_it_change(logged, tmp_path):
    (tmp_path / "lab.toml").write_text("delay = 0.5\n")
    vary = [f"device=ideal,rex,{tmp_path / 'lab.toml'}", "rule.alpha=0.5,1"]

    def sweep():
        return gaitloop.sweep("imagery", tmp_path / "out", vary=vary, jobs=1, update=True, **logged)

    assert [row["intent_to_motion_s"] for row in sweep().rows] == [1.3, 1.0, 2.68, 2.38, 1.8, 1.5]
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "cannot walk as slowly" in page
    assert "Synthetic" not in page
    (tmp_path / "lab.toml").write_text("delay = 0.6\n")
    assert sweep().resumed == 4
    table(tmp_path / "log.tsv", (1, 3, "x1"), (4, 6, "x2"), (10, 10, "x1"))
    assert sweep().resumed == 0


@pytest.mark.parametrize(
    "command", ["demo", "run", "vr", "sweep", "synth", "stream", "calibrate", "evaluate"]
)
def test_every_command_that_moves_a_body_takes_a_device(command, tmp_path, capsys):
    place = ["--name", "unused"] if command == "stream" else ["--out", str(tmp_path / "out.xdf")]
    assert main([command, *["imagery"] * (command not in ("demo", "vr")), *place, "--device", "rexx"]) == 2
    assert "Did you mean 'rex'" in capsys.readouterr().err


@pytest.mark.slow
def test_a_slow_device_finishes_a_course_and_its_missing_commands_are_named():
    with pytest.warns(GaitloopWarning, match="rex has no command turn or recovery_step"):
        metrics = gaitloop.run(
            "course",
            decoder="oracle",
            device="rex",
            body="kinematic",
            settings=SMALL | {"protocol.trials": 1},
        ).metrics
    assert (metrics["stalls"], metrics["abandoned_trials"], metrics["collisions"]) == (0, 0, 0)
    assert metrics["true_positive_rate"] == 1
    found = metrics["intent_to_motion"]
    assert found["gait-start"]["start"]["device_s"] == pytest.approx(1.38)
    assert found["obstacle"]["obstacle"]["device_s"] < 1.2


@pytest.fixture(scope="module")
def rex(data):
    sys.path.insert(0, str(Path(__file__).resolve().parents[3]))
    from benchmarks.figures import rex_profile, rex_replay

    sys.path.pop(0)
    return rex_profile, rex_replay, rex_profile.read_runs(data / "neurorex")


@pytest.mark.slow
def test_rex_is_what_its_script_measures_and_predicts_a_person_who_was_left_out(rex):
    script, _, runs = rex
    assert script.measure(runs) == load_device("rex")
    for person in {run.person for run in runs}:
        device = script.measure([run for run in runs if run.person != person])
        own = [run for run in runs if run.person == person]
        real = script.timings((run.commands, run.states) for run in own)
        ours = script.timings((run.commands, script.simulate(device, run)) for run in own)
        for name, values in real.items():
            low, high = np.percentile(values, (10, 90))
            assert low - 1e-6 <= np.median(ours[name]) <= high + 1e-6, (person, name)


@pytest.mark.slow
def test_a_real_log_gives_the_real_commands_and_motion(rex):
    _, script, runs = rex
    told, moved = script.replay(runs[0], load_device("rex")).agreements()
    assert told > 0.999
    assert moved > 0.95
