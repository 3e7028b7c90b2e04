from contextlib import closing

import pytest

import gaitloop
from gaitloop.api.demo_worker import DemoWorker, first_lap, write_first_lap
from gaitloop.api.replay import run_title
from gaitloop.core.event_log import IssuedCommand
from gaitloop.scenarios.experiments.run_folder import load_session


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    settings = {"rate": 128, "imu_rate": 0, "protocol": {"trials": 2, "lap": ["gait-start", "obstacle"]}}
    folder = tmp_path_factory.mktemp("demo") / "run"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gaitloop.api.demo.has_panda3d", lambda: False)
        with pytest.warns(gaitloop.GaitloopWarning, match="no video"):
            gaitloop.demo(folder, decoder="oracle", body="kinematic", settings=settings)
    return folder


def onsets(session, label):
    return [event.onset for event in session.event_log.events if event.label == label]


def test_the_video_opens_on_the_first_start_and_ends_with_the_lap(demo):
    session = load_session(demo)
    start, end = first_lap(session)
    starts, obstacles = onsets(session, "start"), onsets(session, "obstacle")
    assert starts[0] - 1.6 < start < starts[0]
    assert obstacles[0] + 2 < end < starts[1]


def test_a_false_start_stays_in_the_video(demo):
    session = load_session(demo)
    early = onsets(session, "start")[0] - 3
    session.event_log.add(IssuedCommand(early, "gait-start", "start"))
    assert first_lap(session)[0] < early


def test_the_subject_is_named(demo):
    assert run_title(load_session(demo).info).startswith('Synthetic subject "strong"')
    assert "A good performer" in (demo / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_worker_says_why_a_job_failed(tmp_path):
    with closing(DemoWorker()) as worker:
        worker.start(write_first_lap, tmp_path, "")
        assert str(tmp_path) in worker.wait()
        worker.start(divmod, 1, 0)
        assert "ZeroDivisionError" in worker.wait()
