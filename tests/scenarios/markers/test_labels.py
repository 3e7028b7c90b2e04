import pytest

from gaitloop import Event, GaitloopError
from gaitloop.scenarios.markers.labels import MarkerMap
from gaitloop.scenarios.scenario import load_scenario

TASKS = load_scenario("imagery").tasks()


@pytest.mark.parametrize(
    ("events", "marker", "label"),
    [
        ("t0 = Rest; S 2=imagery", "T0", "rest"),
        ("t0 = Rest; S 2=imagery", "Stimulus/S  2", "imagery"),
        (None, "IMAGERY", "imagery"),
        ("T0=rest", "T1", "T1"),
        ("T1=ends,key=Ignore,", "T1", "ends/T1"),
        ("T1=ends,key=Ignore,", "key", "ignore/key"),
        ("rest=ignore", "rest", "ignore/rest"),
        (None, "ignore/rest", "ignore/rest"),
        ("T1=imagery", "ends/T1", "imagery"),
        ("11=rest,cue/12=imagery", "cue/11", "rest"),
        ("11=rest,cue/12=imagery", "cue/12", "imagery"),
        ("cue=rest,12=imagery", "cue/11", "rest"),
        ("cue=rest,12=imagery", "cue/12", "imagery"),
        (None, "rest/3", "rest"),
        (None, "rest/end", "rest/end"),
        ("1=rest", "1.0", "rest"),
        ("1=rest", "65281", "rest"),
        ("1=rest", "257", "257"),
        ("switch,3,1=rest, switch,3,2=imagery", "switch,3,2", "imagery"),
        ("cond=1=rest,cond=2=imagery", "cond=2", "imagery"),
        ({1: "rest"}, "1", "rest"),
    ],
)
def test_a_marker_gets_its_label(events, marker, label):
    assert MarkerMap(events, TASKS)(Event(0, 0, marker)).label == label


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ("T0=rest,T2", "'T2' in `events` is not MARKER=LABEL"),
        ("=rest", "is not MARKER=LABEL"),
        ("T0=", "is not MARKER=LABEL"),
        ("T0=rest,T0=imagery", "two labels"),
        ("T1=endz", "Did you mean 'ends'"),
    ],
)
def test_a_wrong_mapping_is_refused(events, message):
    with pytest.raises(GaitloopError, match=message):
        MarkerMap(events, TASKS)


def test_only_a_marker_with_a_label_has_to_be_there():
    MarkerMap("T0=rest,key=ignore,T1=ends", TASKS).require_markers([Event(0, 0, "T0")], "a.edf")
    with pytest.raises(GaitloopError, match=r"Unknown marker \(in a.edf\) 'T2'"):
        MarkerMap("T2=imagery", TASKS).require_markers([Event(0, 0, "T0")], "a.edf")


@pytest.mark.parametrize(
    ("marker", "match"),
    [
        ("imagery.", "imagery"),
        ("imagry", "imagery"),
        ("Imagery 2", "imagery"),
        ("'rest'", "rest"),
        ("S_2", "S 2"),
        ("Walk_Cue", "walk cue"),
        ("S 3", None),
        ("test", None),
        ("key", None),
    ],
)
def test_a_near_match_is_found(marker, match):
    assert MarkerMap("S 2=imagery,walk cue=imagery", TASKS).near_match(marker) == match
