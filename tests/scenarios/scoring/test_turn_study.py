import numpy as np
import pytest

from gaitloop import Event
from gaitloop.core.event_log import EventLog, LoggedDecision
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.scoring.scores import score_task

TURN = load_scenario("turn").single_task()


def counted(*saying_turn, task=TURN):
    """Detections and false positives of two turns, at 10 and 22 s, each after 9.6 s of walking."""
    events = [each for at in (10, 22) for each in (Event(at - 10, 9.6, "walk"), Event(at, 0, task.active[0]))]
    decisions = [
        LoggedDecision(time, task.name, task.labels[any(a <= time <= b for a, b in saying_turn)], 1.0)
        for time in np.round(np.arange(0.2, 24, 0.2), 6).tolist()
    ]
    scores = score_task(task, EventLog(events=events, decisions=decisions, duration=24))["scores"]
    return scores.get("study_true_positive_rate"), scores.get("study_false_positives_per_min")


@pytest.mark.parametrize(
    ("saying_turn", "detections", "false_positives"),
    [
        ([], 0, 0),
        ([(8.8, 9.6)], 1, 0),
        ([(9.4, 10.4)], 0, 0),
        ([(3.0, 3.6), (20.4, 21.0)], 0, 0),
        # The false positive at 8.8 s does not keep the same run from detecting the turn.
        ([(8.0, 10.0)], 1, 1),
        ([(2.0, 4.6)], 0, 1),
        ([(2.0, 4.8)], 0, 2),
        ([(10.2, 11.8)], 0, 0),
    ],
)
def test_five_in_a_row_detect_and_the_pause_stops_only_the_counting(saying_turn, detections, false_positives):
    detected, false = counted(*saying_turn)
    assert (detected["count"], detected["of"], false["count"]) == (detections, 2, false_positives)
    assert false["value"] == pytest.approx(false_positives / (19.2 / 60))


def test_always_saying_turn_detects_every_turn_and_so_does_chance():
    detected, false = counted((0, 24))
    assert detected["value"] == 1
    assert detected["chance"] > 0.9
    assert false["value"] == pytest.approx(30, abs=2)


def test_other_tasks_are_not_counted_so():
    assert counted((0, 24), task=load_scenario("obstacle").single_task()) == (None, None)
