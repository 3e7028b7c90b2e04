"""`imu`, `hybrid` and the cleaning step `stride`, outside the loop."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st
from scipy.spatial.transform import Rotation

import gaitloop
from gaitloop.core.errors import GaitloopError
from gaitloop.decoders.imu.stride_template import StrideTemplate
from gaitloop.decoders.model import Model, load_model
from gaitloop.decoders.registry import make_decoder
from gaitloop.scenarios.scenario import load_scenario

CASES = [("imu", "slip", {}), ("hybrid", "slip", {"cleaning": "stride,notch"})]
few = settings(max_examples=5, suppress_health_check=list(HealthCheck))


def decode(decoder, recording, cuts=()):
    decoder.reset()
    edges, decisions = [0, *sorted(cuts), recording.samples], []
    for first, last in pairwise(edges):
        part, offset = recording.crop(first / recording.rate, last / recording.rate), first / recording.rate
        imu = {place: replace(each, start=each.start + offset) for place, each in part.imu.items()}
        decisions += decoder.push(part.eeg, imu)
    return decisions


def lags(decoder, recording):
    """Seconds from the nearest event to each command."""
    rule, onsets = (
        decoder.command_rule(),
        [e.onset for e in recording.events if e.label in decoder.task.active],
    )
    timed = [(each, each.sample / recording.rate) for each in decode(decoder, recording)]
    return np.array([min(time - np.array(onsets), key=abs) for each, time in timed if rule.push(each, time)])


def remounted(recording, places):
    imu = {}
    for seed, place in enumerate(places):
        turn, sensor = Rotation.random(random_state=seed).as_matrix(), recording.imu[place]
        imu[place] = gaitloop.Imu(sensor.rate, turn @ sensor.acceleration, turn @ sensor.angular_velocity)
    return replace(recording, imu=imu)


@pytest.mark.parametrize("places", [["lower_back", "left_foot", "right_foot"], ["lower_back"]])
def test_it_finds_each_slip_and_nothing_else_however_it_is_mounted(fitted, session_of, places):
    found = lags(fitted("imu", "slip"), remounted(session_of("slip", 1), places))
    assert len(found) == 8
    assert ((found > 0) & (found < 0.25)).all()


@pytest.mark.parametrize("name", ["obstacle", "turn", "gait-start"])
def test_stops_turns_and_starts_are_no_slips(fitted, session_of, name):
    assert {each.label for each in decode(fitted("imu", "slip"), session_of(name))} == {"walk"}


def test_real_walks_raise_no_alarm(fitted, data):
    decoder, files = fitted("imu", "slip"), sorted((data / "imu_uturn_voisard").glob("*.txt"))
    for walk in map(gaitloop.read_recording, files):
        decisions = decode(decoder, walk)
        assert {each.label for each in decisions} == {"walk"}
        assert len({each.probability for each in decisions}) > 1
    assert len(files) >= 16


@pytest.mark.slow
@pytest.mark.parametrize("places", [["lower_back", "left_foot", "right_foot"], ["lower_back"]])
@pytest.mark.parametrize("name", ["turn", "gait-start"])
def test_a_movement_is_found_once_it_has_begun_and_never_before(fitted, session_of, name, places):
    found = lags(fitted("imu", name), remounted(session_of(name, 1), places))
    assert len(found) == 8
    assert ((found > 0) & (found < 0.7)).all()


@few
@given(cuts=st.lists(st.integers(0, 1500), max_size=20), case=st.sampled_from(CASES))
def test_decisions_do_not_depend_on_the_blocks(fitted, session_of, case, cuts):
    decoder, part = fitted(*case[:2], **case[2]), session_of("slip", 1).crop(0, 15)
    assert decode(decoder, part, cuts) == decode(decoder, part)


@few
@given(moment=st.integers(500, 1200), case=st.sampled_from(CASES))
def test_later_imu_samples_change_later_decisions_alone(fitted, session_of, case, moment):
    decoder, part = fitted(*case[:2], **case[2]), session_of("slip", 1).crop(0, 15)
    shock = 20.0 * (np.arange(1500) >= moment)
    other = replace(
        part, imu={p: replace(s, acceleration=s.acceleration - shock) for p, s in part.imu.items()}
    )
    before, after = decode(decoder, part), decode(decoder, other)
    assert [each for each in after if each.sample <= moment] == [e for e in before if e.sample <= moment]
    assert after != before


@pytest.mark.parametrize(("name", "scenario", "chosen"), [*CASES, ("xdawn", "slip", {"cleaning": "stride"})])
def test_a_loaded_model_decides_alike(fitted, session_of, tmp_path, name, scenario, chosen):
    decoder, one = fitted(name, scenario, **chosen), session_of(scenario).crop(0, 15)
    model = Model(
        scenario,
        one.channels,
        one.channel_types,
        one.rate,
        {"t": load_scenario(scenario).task},
        {"t": decoder},
        name,
    )
    model.save(tmp_path / "model")
    assert decode(load_model(tmp_path / "model").decoders["t"], one) == decode(decoder, one)


def test_hybrid_finds_slips_with_no_eeg_and_leaves_out_its_false_alarms(fitted, session_of):
    decoder, test = fitted("hybrid", "slip"), session_of("slip", 1)
    assert decoder.summary()["eeg_alone"] is False
    for eeg in (test.eeg, np.nan * test.eeg):
        found = lags(decoder, replace(test, eeg=eeg))
        assert ((found > 0) & (found < 0.25)).sum() == len(found) == 8


def test_with_eeg_alone_hybrid_keeps_the_eegs_decisions_while_the_body_shows_nothing(fitted, session_of):
    decoder, test = fitted("hybrid", "slip", eeg_alone=True), session_of("slip", 1)
    joined = decode(decoder, replace(test, imu={}))
    decoder.eeg_.reset()
    assert [each.label for each in joined] == [each.label for each in decoder.eeg_.push(test.eeg)]
    assert {each.label for each in joined} == {"walk", "slip"}


def test_samples_that_come_twice_are_refused(fitted, session_of):
    decoder, part = fitted("imu", "slip"), session_of("slip").crop(0, 1)
    decode(decoder, part)
    with pytest.raises(GaitloopError, match="Give each sample once"):
        decoder.push(part.eeg, part.imu)


def test_stride_must_be_the_first_step():
    with pytest.raises(GaitloopError, match="Give it once, first"):
        make_decoder("auto", load_scenario("slip").task, {"cleaning": ["notch", "stride"]})


def test_the_stride_template_removes_what_repeats_and_leaves_the_rest():
    rng, times = np.random.default_rng(0), np.arange(9000) / 100
    phase = 2 * np.pi * (times / 1.3 + 0.3 * np.sin(times / 6))
    is_walking = times < 80
    gait = np.array([np.sin(phase), np.cos(2 * phase), np.sin(2 * phase + 1)]) * is_walking
    sensor = gaitloop.Imu(100, gait + rng.normal(0, 0.02, gait.shape) + [[0], [0], [9.81]], 0.2 * gait)
    brain = rng.normal(0, 5, (2, 9000)) + 20_000
    eeg = brain + np.outer([1, 0], (20 * np.sin(2 * phase) + 10 * np.cos(6 * phase)) * is_walking)
    eeg[:, 3000:3020] = np.nan
    left = StrideTemplate(2, 100).push(eeg, {"sensor": sensor}) - brain
    assert left[0, 5000:8000].std() < 0.25 * (eeg - brain)[0, 5000:8000].std()
    assert left[1, 5000:8000].std() < 0.5
    assert not left[:, 8300:].any()
