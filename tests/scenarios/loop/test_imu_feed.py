"""What a decoder with `uses_imu` gets in the loop, and what happens when its sensors fail."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import gaitloop
from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.core.signals import Block, SignalInfo
from gaitloop.decoders.command_rules import make_rule
from gaitloop.scenarios.experiments.run_folder import load_session
from gaitloop.scenarios.loop.imu_feed import ImuFeed
from gaitloop.scenarios.loop.loop import Loop
from gaitloop.scenarios.loop.online_decoder import LocalDecoder
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.sim.bodies import make_body
from gaitloop.streams.replay import RecordingSource

pytestmark = pytest.mark.filterwarnings("ignore::gaitloop.core.errors.GaitloopWarning")

SMALL = {"rate": 125, "montage": "cap8", "protocol": {"calibration_trials": 5, "interval": (4, 5)}}


class Listener:
    """Keeps what it is given where a test can see it, however often it is copied."""

    uses_imu = True
    imu_places = ("lower_back",)
    heard = []  # noqa: RUF012

    def fit(self, recordings):
        self.rate = recordings[0].rate
        return self

    def reset(self):
        self.samples = 0
        self.heard.clear()

    def push(self, eeg, imu):
        self.samples += eeg.shape[1]
        self.heard.append((self.samples, imu))
        return [gaitloop.Decision(self.samples, "walk", 1.0)]


@pytest.fixture(scope="module")
def walk():
    return gaitloop.synthesize("slip", settings=SMALL)


def with_back(recording, **changes):
    return replace(recording, imu={"lower_back": replace(recording.imu["lower_back"], **changes)})


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 6), st.integers(0, 8)), min_size=1, max_size=30))
def test_each_sample_comes_once_at_its_time_and_never_before_the_eeg(steps):
    feed, sent, until, given_until = ImuFeed(SignalInfo(250, (), (), ("back",), 100), ["back"]), 0, 0, 0
    arrived = []
    for eeg, lost, count in steps:
        indices = np.arange(sent + lost, sent := sent + lost + count)
        arrived += indices.tolist()
        feed.add(Block(0, np.empty((0, 0)), np.tile(indices + 1.0, (10, 1)), sent - count))
        until += eeg
        sensor = feed.take(until / 250, 0.0, lambda entry: None)["back"]
        for index, value in enumerate(sensor.acceleration[0], round(sensor.start * 100)):
            assert given_until <= index < until / 2.5
            assert value - 1 == max(each for each in arrived if each <= index)
            given_until = index + 1
        assert given_until == max((each + 1 for each in arrived if each < until / 2.5), default=0)


@pytest.mark.parametrize("cleaning", [[], ["notch"], ["stride", "notch"]], ids=str)
def test_a_users_decoder_gets_the_recordings_samples_also_from_a_model_file(walk, cleaning, tmp_path):
    gaitloop.calibrate(
        "slip", walk, tmp_path / "m", decoder=Listener, settings={"decoder.cleaning": cleaning}
    )
    source = with_back(walk.crop(0, 3), start=0.1)
    gaitloop.run("slip", model=tmp_path / "m", decoder=Listener, source=source, body="kinematic")
    pieces = [(samples, imu["lower_back"]) for samples, imu in Listener.heard]
    joined = np.hstack([sensor.acceleration for _, sensor in pieces])
    np.testing.assert_array_equal(joined, source.imu["lower_back"].acceleration[:, :290])
    for samples, sensor in pieces[6:]:
        assert 0 < samples / 125 - (sensor.start + (sensor.acceleration.shape[1] - 1) / 100) <= 0.0101


def test_a_replayed_file_holds_lost_packets_and_does_not_interpolate_them(tmp_path):
    rows = [f"{n}\t9.8\t{n / 100}\t0\t0.1\t0\t0" for n in range(200) if not 50 <= n < 55]
    header = "Acquisition frequency: 100 Hz\nPacketCounter\tAcc_X\tAcc_Y\tAcc_Z\tGyr_X\tGyr_Y\tGyr_Z\n"
    (tmp_path / "walk_lb.txt").write_text(header + "\n".join(rows))
    block = RecordingSource(gaitloop.read_recording(tmp_path / "walk_lb.txt")).read(1.0)
    np.testing.assert_allclose(block.imu[1, 48:56], [0.48, *[0.49] * 6, 0.55])


class LateImu(RecordingSource):
    def read(self, until):
        block = super().read(until)
        self.under_way = [*getattr(self, "under_way", []), (block.imu_start, block.imu)]
        is_due = until < 4 or len(self.under_way) > 20
        block.imu_start, block.imu = self.under_way.pop(0) if is_due else (0, None)
        return block


@pytest.mark.parametrize("fault", ["none", "ends", "nan", "frozen", "late"])
def test_a_failing_imu_stops_the_body_and_is_named(walk, fault, recwarn):
    sensor, scenario = walk.imu["lower_back"], load_scenario("slip")
    rows = np.vstack([sensor.acceleration, sensor.angular_velocity])[:, : 400 if fault == "ends" else None]
    if fault in ("nan", "frozen"):
        rows[:, 400:] = np.nan if fault == "nan" else rows[:, 399:400]
    recording = replace(walk, imu={"lower_back": gaitloop.Imu(100, rows[:3], rows[3:])})
    source = (LateImu if fault == "late" else RecordingSource)(recording)
    loop = Loop(scenario, source, make_body("kinematic", scenario.body), cued=False)
    rule = make_rule(scenario.rule, scenario.task)
    loop.attach([LocalDecoder(scenario.task, Listener(), rule, walk.rate)])
    loop.follow_requests()
    loop.run(8)
    stops = [
        each.command.time for each in loop.event_log.command_results if each.command.origin == "watchdog"
    ]
    named = [each for each in recwarn if "The IMU at lower_back is late, silent" in str(each.message)]
    if fault == "none":
        assert (stops, named, loop.context.state.mode) == ([], [], "walking")
    else:
        assert (len(stops), len(named), loop.context.state.mode) == (1, 1, "standing")
        assert 4 < stops[0] < 4.85


def test_a_run_ends_when_its_imu_stays_away(walk):
    model, source = (
        gaitloop.calibrate("slip", walk, decoder=Listener),
        with_back(walk, start=-walk.duration + 1),
    )
    result = gaitloop.run("slip", model=model, source=source, body="kinematic")
    assert "The IMU at lower_back has been late, silent or frozen for 30 s" in result.cut_short


@pytest.mark.parametrize("decoder", ["imu", "hybrid", Listener])
def test_no_imu_is_one_clear_error(walk, decoder, tmp_path):
    bare = replace(walk, imu={})
    with pytest.raises(GaitloopError, match="The calibration recording has no IMU"):
        gaitloop.calibrate("slip", bare, decoder=decoder)
    with pytest.raises(GaitloopError, match="recording 1 has no IMU"):
        gaitloop.run(
            "slip", tmp_path / "run", model=gaitloop.calibrate("slip", walk, decoder=decoder), source=bare
        )
    assert not (tmp_path / "run").exists()


def test_a_missing_place_or_flag_is_named(walk):
    with pytest.raises(GaitloopError, match="needs an IMU at lower_back, and there are only: head"):
        gaitloop.calibrate("slip", replace(walk, imu={"head": walk.imu["head"]}), decoder=Listener)
    with pytest.raises(GaitloopError, match="add uses_imu = True"):
        gaitloop.calibrate("slip", walk, decoder=type("Unflagged", (Listener,), {"uses_imu": False}))


@pytest.mark.slow
def test_imu_runs_on_a_file_of_one_imu_and_no_eeg(walk, tmp_path):
    gaitloop.calibrate("slip", walk, tmp_path / "m", decoder="imu")
    alone = replace(with_back(walk), eeg=walk.eeg[:0], channels=(), channel_types=())
    gaitloop.write_recording(alone, tmp_path / "back.xdf")
    with pytest.warns(GaitloopWarning, match="now has lower_back"):
        result = gaitloop.run(
            "slip", tmp_path / "run", model=tmp_path / "m", source=tmp_path / "back.xdf", body="kinematic"
        )
    assert (result.metrics["true_positive_rate"], result.metrics["false_positives_per_min"]) == (1, 0)
    assert list(load_session(tmp_path / "run").recording.imu) == ["lower_back"]


@pytest.mark.slow
def test_imu_calibrated_on_the_kinematic_body_catches_the_physics_body(walk):
    pytest.importorskip("pybullet")
    model, settings = gaitloop.calibrate("slip", walk, decoder="imu"), SMALL | {"protocol.trials": 2}
    metrics = gaitloop.run(
        "slip", model=model, body="physics", settings=settings | {"protocol.interval": (7, 8)}
    ).metrics
    assert (metrics["true_positive_rate"], metrics["false_positives_per_min"]) == (1, 0)
