"""Each warning is proved by a synthetic person who has only that confound."""

import numpy as np
import pytest

import gaitloop
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.twins.comparison.confounds import _corrected_p, find_confounds
from gaitloop.scenarios.twins.comparison.sides import person_side

NO_BRAIN = {"imagery.scale": 0, "vision.scale": 0}
ONLY_MOTOR = {
    "vision.scale": 0,
    "imagery.posterior_erd": 0,
    "imagery.blink_hold": 0,
    "imagery.tone_change": 0,
}


def verdicts(recording, scenario="imagery"):
    side = person_side(load_scenario(scenario).task, [recording], ())
    return {each.place: each.verdict for each in find_confounds(side)}


def found(recording, scenario="imagery"):
    return [place for place, verdict in verdicts(recording, scenario).items() if verdict != "not found"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "changes", "places"),
    [
        ("typical", NO_BRAIN | {"blinks.task_rate": 4}, ["the eyes"]),
        ("typical", NO_BRAIN | {"saccades.task_gaze": 0.15}, ["the eyes"]),
        ("typical", NO_BRAIN | {"emg.task_gain": 2}, ["the muscles"]),
        ("typical", {"imagery.scale": 0, "vision.flow_erd": 0.6}, ["the visual cortex"]),
        ("strong", ONLY_MOTOR, []),
        ("null", {}, []),
    ],
)
def test_only_the_confound_that_is_there_is_found(record, preset, changes, places):
    assert found(record(preset, changes)) == places


@pytest.mark.slow
@pytest.mark.parametrize(("chance", "places"), [(1.0, ["the eyes"]), (0.0, [])])
def test_a_blink_before_each_start_is_found_and_the_motor_potential_is_not(chance, places):
    settings = {"rate": 128, "montage": "slip", "imu_rate": 0, "protocol.calibration_trials": 24}
    settings |= {"subject.blinks.event_chance": chance}
    assert (
        found(gaitloop.synthesize("gait-start", subject="strong", settings=settings), "gait-start") == places
    )


@pytest.mark.slow
def test_a_central_cap_and_a_few_trials_cannot_tell(record):
    assert set(verdicts(record("null", channels=["C3", "Cz", "C4"], trials=12)).values()) == {"cannot tell"}
    assert set(verdicts(record("null", trials=6)).values()) == {"cannot tell"}
    assert verdicts(record("null", channels="cap8", trials=12))["the eyes"] == "cannot tell"


def test_the_test_holds_its_level_over_many_electrodes():
    noise = np.random.default_rng(0).standard_t(3, (100, 15, 12, 1))
    assert 0.1 <= np.mean([_corrected_p(each).min() < 0.2 for each in noise]) <= 0.3
