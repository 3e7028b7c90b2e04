import csv
import json
import shutil

import numpy as np
import pytest
import pyxdf

from gaitloop import Event, GaitloopError, GaitloopWarning, Recording
from gaitloop.scenarios.experiments.closed_loop import RunOptions, run_session
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.experiments.run_folder import check_out, load_session
from gaitloop.scenarios.loop.recorder import PendingEvents
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.scoring.metrics import run_metrics


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    scenario = load_scenario("turn", {"rate": 128, "protocol.warm_up": 1})
    return folder, run_session(
        Experiment(scenario, "oracle"), None, RunOptions(duration=30, body="kinematic"), folder
    )


def test_pyxdf_opens_every_stream(stored):
    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(stored[0] / "session.xdf")[0]}
    parts = ("", "-imu", "-markers", "-control", "-decisions", "-commands", "-body", "-log")
    assert set(streams) == {f"gaitloop{part}" for part in parts}
    assert streams["gaitloop"]["time_series"].shape == (30 * 128, 31)
    commands = [json.loads(text) for (text,) in streams["gaitloop-commands"]["time_series"]]
    assert sum(c["action"] == "turn" and c["origin"] == "decoder" for c in commands) == 2


def test_the_file_alone_gives_the_same_scores(stored):
    folder, session = stored
    loaded = load_session(folder)
    again = run_metrics(loaded.tasks, loaded.event_log, can_fall=False)
    assert again["tasks"] == session.metrics["tasks"]
    assert again["distance_m"] == pytest.approx(session.metrics["distance_m"])


def test_frames_give_back_every_sample_and_the_corridor(stored):
    session = load_session(stored[0])
    frames = list(session.frames())
    np.testing.assert_array_equal(np.hstack([frame.eeg for frame in frames]), session.recording.eeg)
    assert frames[-1].world == stored[1].event_log.messages_of("world")[-1].value


def test_a_killed_run_is_scored_as_far_as_it_went(stored, tmp_path):
    folder = shutil.copytree(stored[0], tmp_path / "killed")
    (folder / "metrics.json").unlink()
    (folder / "run.json").write_text(json.dumps(stored[1].info | {"status": "running"}))
    whole = (folder / "session.xdf").read_bytes()
    (folder / "session.xdf").write_bytes(whole[: len(whole) * 6 // 10])
    with pytest.warns(GaitloopWarning, match="cut off"):
        session = load_session(folder)
    assert (session.info["status"], session.metrics["events"]) == ("cut short", 1)


def test_results_are_not_overwritten_unasked(stored):
    with pytest.raises(GaitloopError, match="overwrite=True"):
        check_out(stored[0], overwrite=False)
    with pytest.raises(GaitloopError, match="is a file"):
        check_out(stored[0] / "run.json" / "below", overwrite=True)


def test_a_marker_stays_text_in_the_table(tmp_path):
    events = [Event(0, 1, "rest"), Event(1, 0, "=1+1"), Event(1.5, 0, "a\tb")]
    recording = Recording(np.zeros((1, 200)), 100, ["Cz"], events=events)
    run_session(
        Experiment(load_scenario("imagery"), "oracle"),
        None,
        RunOptions(recording, body="kinematic"),
        tmp_path,
    )
    with (tmp_path / "events.tsv").open(newline="") as file:
        assert [row["trial_type"] for row in csv.DictReader(file, delimiter="\t")] == [
            "rest",
            "'=1+1",
            "a\tb",
        ]


def test_no_marker_is_published_before_its_event():
    pending, lead_in, turn = PendingEvents(), Event(2, 7.6, "walk"), Event(10, 0, "turn")
    pending.add(lead_in, now=7.5)
    pending.add(turn, now=7.5)
    assert [pending.due(now) for now in (9.98, 10, 11)] == [[], [turn], [lead_in]]
