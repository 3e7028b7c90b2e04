import numpy as np
import pytest

from gaitloop import Event
from gaitloop.scenarios.markers.labels import MarkerMap
from gaitloop.scenarios.markers.periods import with_durations
from gaitloop.scenarios.markers.usage import marker_rows, warn_of_doubts
from gaitloop.scenarios.scenario import load_scenario

IMAGERY = load_scenario("imagery").tasks()


@pytest.mark.parametrize(
    ("events", "marker", "label"),
    [
        (None, "LHS", "left_heel_strike"),
        (None, "Comment/HS_right", "right_heel_strike"),
        (None, "Heel strike", "heel_strike"),
        (None, "months", "months"),
        ("M7=heel_strike", "M7", "heel_strike"),
        ("S 8=Right_Heel_Strike", "Stimulus/S  8", "right_heel_strike"),
        ("HS=ignore", "HS", "ignore/HS"),
        ("HS=rest", "HS", "rest"),
    ],
)
def test_a_heel_strike_gets_its_label(events, marker, label):
    assert MarkerMap(events, IMAGERY)(Event(0.0, 0.0, marker)).label == label


@pytest.mark.parametrize(("events", "marker"), [("M7=heel_strike", "M7"), (None, "RHS")])
def test_it_ends_no_period_even_with_the_timing_of_a_cue(events, marker):
    cues = [(0, "rest"), (4, "imagery"), (8, "rest"), (12, "?"), (16, "rest"), (20, "imagery"), (24, "rest")]

    def lengths(text):
        markers = [Event(at, 0.0, label.replace("?", text)) for at, label in cues]
        periods = with_durations(map(MarkerMap(events, IMAGERY), markers), IMAGERY, 28)
        return [event.duration for event in periods if event.label == "rest"]

    assert lengths("M9") == [4, 4, 4, 4]
    assert lengths(marker) == [4, 8, 4, 4]


def test_the_left_heel_is_not_taken_for_a_misspelt_left_turn():
    tasks = load_scenario("turn90").tasks()
    markers = [Event(5.0, 0.0, "left"), *(Event(at, 0.0, "left heel strike") for at in np.arange(9.0))]
    rows = marker_rows([(markers, 10.0)], marker_map := MarkerMap(None, tasks), tasks)
    warn_of_doubts(rows, marker_map)
    assert [(row["label"], row["count"]) for row in rows] == [("left", 1), ("left_heel_strike", 9)]
