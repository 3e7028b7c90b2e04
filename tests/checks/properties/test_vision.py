"""The check for a decoder that has learnt the moving corridor."""

import re

import numpy as np
import pytest

import gaitloop
from gaitloop.checks.properties.vision import Replays, weigh_corridor
from gaitloop.checks.recordings import CheckRecordings
from gaitloop.checks.trials import TrialScores
from gaitloop.scenarios.scenario import load_scenario

CHECK = "visual_feedback"
CENTRAL = ["Cz", "C1", "C2", "FCz", "CPz"]
# A very strong alpha rhythm, so that the results do not depend on the population's effect sizes.
SEEING = {
    "rate": 100,
    "montage": [*CENTRAL, "PO7", "PO3", "PO4", "PO8"],
    "subject.alpha": {"rms": 12.0, "waxing": 0.2, "diffuse": 0.0},
    "subject.reactivity": 1.0,
    "subject.vision": {"scale": 1.0, "flow_erd": 0.6, "patchiness": 0.0},
}
slow = pytest.mark.slow


def replays(corridor, intent, trials=24, seed=0):
    """Of a decoder whose share of decisions for imagery rises by so much, with noise in part the same."""
    random, truth = np.random.default_rng(seed), np.arange(trials) % 2
    noise = random.normal(0, 0.15, trials)

    def scores(moves, imagines):
        share = 0.5 + corridor * (moves - 0.5) + intent * (imagines - 0.5)
        share = np.clip(share + noise + random.normal(0, 0.08, trials), 0, 1)
        return TrialScores(np.column_stack([1 - share, share]), truth, np.arange(trials, dtype=float))

    return Replays(scores(truth, truth), scores(1 - truth, truth), scores(0, 0))


@pytest.mark.parametrize(
    ("corridor", "intent", "limit", "meets"),
    [(0.5, 0.1, 0.5, False), (-0.5, 0.1, 0.5, False), (0.2, 0.5, 0.5, True), (0.3, 0.5, 0.1, False)],
)
def test_the_corridor_is_weighed_against_the_intent(corridor, intent, limit, meets):
    found = weigh_corridor(replays(corridor, intent, trials=72), limit)
    assert (found.meets_limit, found.p < 0.001) == (meets, not meets)
    reported = [float(each) for each in re.findall(r"by ([+-]\d\.\d\d)", found.measured)]
    assert reported == pytest.approx([corridor, intent], abs=0.08)


def test_a_decoder_that_is_wrong_for_other_reasons_is_not_blamed_on_the_corridor():
    assert weigh_corridor(replays(0.0, -0.6, trials=72), 0.5).meets_limit


def test_a_decoder_just_at_the_limit_fails_no_more_often_than_the_level():
    p = np.array([weigh_corridor(replays(0.25, 0.25, seed=seed), 0.5).p for seed in range(200)])
    assert 0.01 <= np.mean(p < 0.05) <= 0.09


def test_the_subject_loses_to_vision_what_it_lost_to_vision_and_attention():
    settings = {
        "subject.vision.flow_erd": 0.5,
        "subject.imagery.posterior_erd": 0.4,
        "protocol.position": "riding",
    }
    recordings = CheckRecordings(load_scenario("imagery", settings), settings, 0)
    scenario = recordings.experiment(recordings.confounded("vision")).scenario
    person = scenario.subject_settings()
    assert (person.vision.flow_erd.mean, person.imagery.posterior_erd.mean) == pytest.approx((0.7, 0))
    assert scenario.protocol_settings().position == "watching"


def test_gait_artifacts_follow_the_task_whatever_the_walker_does_in_the_users_calibration():
    settings = {"protocol.walker": "still"}
    recordings = CheckRecordings(load_scenario("imagery", settings), settings, 0)
    assert recordings.experiment(recordings.confounded("gait")).scenario.protocol_settings().walker == "cued"


@pytest.mark.parametrize("scenario", ["gait-start", "turn", "turn90", "obstacle", "slip"])
def test_a_task_in_which_the_corridor_tells_nothing_is_skipped(scenario, examine):
    (result,) = examine("Template", CHECK, scenario=scenario)
    assert (result.status, result.detail[:25]) == ("skipped", "In this task the corridor")


@slow
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_posterior_alpha_fails_and_does_not_stop_where_the_sensorimotor_rhythms_pass(seed, examine):
    broken, sound, constant = (
        examine(name, CHECK, settings=SEEING, seed=seed)[CHECK]
        for name in ("WatchesCorridor", "Sensorimotor", "AlwaysRest")
    )
    assert (broken.status, sound.status, constant.status) == ("failed", "passed", "passed")
    stops, stops_without_vision = map(int, re.findall(r"(\d+) of \d+", broken.detail))
    assert stops < stops_without_vision / 2


@slow
def test_each_remedy_makes_a_decoder_that_failed_pass(examine):
    failed, *remedied = (
        examine("TakesWhatHelps", [CHECK, "above_chance"], settings=SEEING | remedy)
        for remedy in ({}, {"protocol.walker": "independent"}, {"montage": CENTRAL})
    )
    assert [result.name for result in failed.failures] == [CHECK]
    assert {result.status for report in remedied for result in report} == {"passed"}, remedied


@slow
def test_a_subject_who_ignores_the_corridor_proves_nothing(examine):
    (result,) = examine("WatchesCorridor", CHECK, settings=SEEING | {"subject.vision": {"scale": 0}})
    assert (result.status, "vision.scale" in result.detail) == ("skipped", True)


@slow
def test_a_twin_shows_it_too(shared_process, specimen, small_twin):
    settings = {"rate": 100, "montage": "cap8", "protocol.calibration_trials": 3, "subject.vision.scale": 4}
    (result,) = gaitloop.check_decoder(
        specimen["WatchesCorridor"], subject=small_twin, settings=settings, only=CHECK
    )
    assert result.status == "failed", result
