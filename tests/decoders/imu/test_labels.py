import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.spatial.transform import Rotation

import gaitloop
from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.core.recording import Event, Imu
from gaitloop.decoders.imu.labels import label_from_imu
from gaitloop.decoders.imu.slips import find_slips
from gaitloop.decoders.imu.steps import find_heel_strikes
from gaitloop.decoders.imu.turns import discard_reasons, find_turns
from gaitloop.scenarios.scenario import load_scenario

STEP = 0.55


def walker(turns, seconds, mounting=(0, 0, 0), rate=50.0, stride=2 * STEP):
    """A swaying, bouncing trunk with a biased gyroscope. A turn is (onset, duration, degrees)."""
    times = np.arange(round(seconds * rate)) / rate
    heading = np.radians(5) * np.sin(2 * np.pi * times / stride)
    for onset, duration, degrees in turns:
        heading += np.radians(degrees) * np.clip((times - onset - 0.1) / (duration - 0.2), 0, 1)
    zero, tilt = np.zeros_like(times), Rotation.from_rotvec(mounting).as_matrix()
    acceleration = np.array([zero, zero, 9.81 + 1.5 * np.sin(4 * np.pi * times / stride)])
    gyro = np.array([zero, zero, np.gradient(heading) * rate])
    noise = np.random.default_rng(0).normal(size=(2, 3, len(times)))
    return Imu(rate, tilt @ acceleration + 0.05 * noise[0], tilt @ gyro + 0.01 + 0.01 * noise[1])


@settings(max_examples=20)
@given(st.tuples(*[st.floats(-3, 3)] * 3), st.sampled_from([45, -45, 90, -180]), st.floats(8, 9.1))
def test_a_turn_is_found_however_the_sensor_is_mounted(mounting, degrees, onset):
    (turn,) = find_turns(walker([(onset, 1.5, degrees)], 18, mounting))
    assert np.degrees(turn.angle) == pytest.approx(degrees, abs=5)
    assert turn.onset == pytest.approx(onset, abs=0.3)


def test_a_slow_walkers_long_turn_is_one_turn_and_sway_is_none():
    assert not find_turns(walker([], 30, stride=2.4))
    (turn,) = find_turns(walker([(10, 8, 180)], 30, stride=2.4))
    assert (turn.onset, turn.duration) == pytest.approx((10, 8), abs=0.3)


def test_each_discard_rule_drops_its_own_turn():
    plan = [(10, 1, 45), (22, 1, 45), (34, 1, 90), (46, 1, 45), (54, 1, 45), (62, 1, -110), (66, 1, 45)]
    sensor = walker(plan, 76)
    turns = find_turns(sensor)
    reasons = discard_reasons(sensor, turns, find_heel_strikes({"lower_back": sensor}))
    words = [
        next((word for word in ("angle", "correlates", "third step") if word in why), "") for why in reasons
    ]
    assert words == ["", "", "angle", "", "third step", "third step", "correlates"]


def trials(data, place):
    for path in sorted((data / "imu_uturn_voisard").glob(f"*_{place}.txt")):
        yield read(path), json.loads(path.with_name(f"{path.name[:-7]}.json").read_text())


read = cache(gaitloop.read_recording)


@pytest.mark.parametrize("method", ["ramp", "inflection"])
def test_real_u_turns_are_found_with_their_side(data, method):
    errors = []
    for recording, truth in trials(data, "lb"):
        sensor, (first, last) = recording.imu["lower_back"], truth["UTurnBoundaries"]
        turn = min(find_turns(sensor, method), key=lambda turn: abs(turn.onset - first / 100))
        # X is roughly up, so its own rotation over the authors' span gives the side.
        assert np.sign(turn.angle) == np.sign(sensor.angular_velocity[0, first:last].sum())
        assert abs(np.degrees(turn.angle)) == pytest.approx(180, abs=20)
        errors.append(abs(turn.onset - first / 100))
    assert len(errors) == 16
    assert np.median(errors) < 0.2


@pytest.mark.parametrize(
    ("place", "sides"), [("lb", ("Left", "Right")), ("lf", ("Left",)), ("rf", ("Right",))]
)
def test_real_heel_strikes_are_found_and_no_slips(data, place, sides):
    hits, extras = [], []
    for recording, truth in trials(data, place):
        found = np.array(find_heel_strikes(recording.imu))
        marked = np.array([strike / 100 for side in sides for _, strike in truth[f"{side}FootEvents"]])
        distances = np.abs(found[:, None] - marked)
        hits += list(distances.min(axis=0) < 0.1)
        extras += list(distances[found < marked.max()].min(axis=1) > 0.2)
        assert not find_slips(recording.imu, found)
    assert np.mean(hits) > 0.8
    assert np.mean(extras) < 0.05


@cache
def session(name):
    changes = {"rate": 128, "protocol.calibration_trials": 4, "protocol.baseline": 3, "protocol.warm_up": 3}
    changes |= {"protocol.interval": [10, 11]} if name != "gait-start" else {}
    return gaitloop.synthesize(name, settings=changes, body="kinematic"), load_scenario(name).tasks()[0]


@pytest.mark.parametrize(
    ("name", "within"), [("turn", 0.25), ("turn90", 0.25), ("gait-start", 0.3), ("slip", 0.06)]
)
def test_imus_give_back_the_labels_of_a_synthetic_session(name, within):
    recording, task = session(name)
    labelled = label_from_imu(replace(recording, events=[]), task)
    true, found = ([e for e in each.events if e.label in task.active] for each in (recording, labelled))
    assert [event.label for event in found] == [event.label for event in true]
    np.testing.assert_allclose([e.onset for e in found], [e.onset for e in true], atol=within)
    assert any(event.label == task.idle for event in labelled.events)


def test_a_jolt_is_a_slip_only_in_straight_and_steady_walking():
    sensor = walker([(20, 1, 45)], 40)
    for onset in (0.9, 10, 20.5):
        sensor.acceleration[0, round(onset * sensor.rate) :][:10] += 6
    sensors = {"lower_back": sensor}
    assert find_slips(sensors, find_heel_strikes(sensors)) == pytest.approx([10], abs=0.06)


def test_walking_that_fills_little_of_a_recording_has_no_slips(data):
    sensor = read(data / "imu_uturn_voisard/6-2_lb.txt").imu["lower_back"]
    acceleration, gyro = (
        np.hstack([np.tile(rows[:, :100], 200), rows])
        for rows in (sensor.acceleration, sensor.angular_velocity)
    )
    sensors = {"lower_back": Imu(sensor.rate, acceleration, gyro)}
    assert len(strikes := find_heel_strikes(sensors)) > 20
    assert not find_slips(sensors, strikes)


def test_manual_markers_are_moved_to_the_jolt_or_dropped():
    recording, task = session("slip")
    first = next(event.onset for event in recording.events if event.label == "slip")
    manual = replace(recording, events=[Event(first + 0.6, 0, "slip"), Event(first - 4, 0, "slip")])
    slips = [event.onset for event in label_from_imu(manual, task).events if event.label == "slip"]
    assert slips == pytest.approx([first], abs=0.06)


def test_a_discarded_turn_gives_a_warning_and_is_not_walking():
    recording, task = session("turn")
    hasty = replace(recording, events=[], imu={"lower_back": walker([(10, 1, 45), (15, 1, -45)], 30)})
    with pytest.warns(GaitloopWarning, match="1 of 2 turns"):
        events = label_from_imu(hasty, task).events
    assert [event.label for event in events] == ["walk", "turn", "discarded_turn", "walk"]
    assert events[0].end < 14 < 16 < events[-1].onset


def test_what_cannot_be_labelled_says_why():
    recording, task = session("turn")
    with pytest.raises(GaitloopError, match="cannot show 'imagery'"):
        label_from_imu(recording, load_scenario("imagery").tasks()[0])
    with pytest.raises(GaitloopError, match="has no IMU"):
        label_from_imu(replace(recording, imu={}), task)
    with pytest.raises(GaitloopError, match="no usable 'turn'"):
        label_from_imu(replace(recording, imu={"head": walker([], 10)}), task)
    weightless = replace(sensor := walker([], 10), acceleration=sensor.acceleration - [[0], [0], [9.81]])
    with pytest.raises(GaitloopError, match="gravity"):
        find_turns(weightless)
