from itertools import accumulate

import pytest
from hypothesis import given, strategies as st

from gaitloop import Event
from gaitloop.scenarios.markers.labels import MarkerMap
from gaitloop.scenarios.markers.periods import periods_and_roles, with_durations
from gaitloop.scenarios.scenario import load_scenario

TASKS = load_scenario("imagery").tasks()
STATES = ("rest", "imagery")


def session(*parts):
    """Markers with no durations from (label, seconds), and the end."""
    onsets = [0.0, *accumulate(seconds for _, seconds in parts)]
    return [Event(onset, 0, label) for onset, (label, _) in zip(onsets, parts, strict=False)], onsets[-1]


def lengths(events, end, mapping=None):
    periods = with_durations(map(MarkerMap(mapping, TASKS), events), TASKS, end)
    return [round(event.duration, 6) for event in periods if event.label in STATES]


def trials(*cues, rest=4.1, cue=4.1):
    return [part for label in cues for part in (("rest", rest), (label, cue))]


DESIGNS = {
    "two states": trials(*["imagery"] * 4),
    "long rest": trials(*["imagery"] * 4, rest=30, cue=8),
    "PhysioNet": trials("T1", "imagery", "imagery", "T1", "T1", "imagery", "T1"),
    "four classes": trials(*["769", "imagery", "770", "772"] * 3, rest=2, cue=6),
    "one trial of another class": trials("imagery", "imagery", "T1", "imagery"),
    "a fixed order of three": [("rest", 5), ("imagery", 5), ("S 3", 5)] * 4,
    "a name for the end": [("rest", 4), ("rest_end", 2), ("imagery", 6), ("Trial Ends", 3)] * 2,
    "OpenViBE": [("rest", 5), ("800", 2), ("imagery", 5), ("800", 3)] * 3,
    "a name for the class": [("rest", 4), ("imagery", 6), ("left_hand", 7)] * 2,
    "a long time after the last trial": [*trials("imagery", "imagery", "imagery"), ("S 99", 40)],
    "uneven rest": [
        part
        for rest, cue in zip((3, 9, 5, 7, 4, 8, 6), ["T1", "imagery"] * 4, strict=False)
        for part in (("rest", rest), (cue, 4))
    ],
}


@pytest.mark.parametrize("parts", DESIGNS.values(), ids=DESIGNS)
def test_each_period_has_the_length_that_the_protocol_gave_it(parts):
    assert lengths(*session(*parts)) == [seconds for label, seconds in parts if label in STATES]


@given(
    st.sampled_from([DESIGNS[name] for name in ("two states", "PhysioNet", "four classes")]),
    st.lists(st.tuples(st.floats(0, 1), st.sampled_from(["0", "99", "key", "tone", "cue_off", "BAD_gap"]))),
    st.floats(0, 1),
)
def test_unrelated_markers_change_no_period(parts, strays, delay):
    cues, end = session(*parts)
    others = [Event(share * end, 0, label) for share, label in strays]
    others += [Event(cue.onset + delay * 2, 0, "5") for cue in cues]
    others += [Event(second + delay, 0, "255") for second in range(int(end))]
    assert lengths(cues + others, end) == lengths(cues, end)


def test_a_marker_at_a_steady_delay_is_ignored_with_a_doubt_until_it_is_mapped():
    events, end = session(*[("rest", 4), ("S 9", 2), ("imagery", 4), ("S 9", 2)] * 3)
    assert lengths(events, end) == lengths(events, end, "S 9=ignore") == [6] * 6
    assert periods_and_roles(events, TASKS, end)[1]["S 9"].basis == "doubtful"
    assert lengths(events, end, "S 9=ends") == [4] * 6


def test_ignore_overrules_the_name_and_the_timing():
    events, end = session(*trials("T1", "imagery", "T1", "imagery", "T1", "pause", rest=4, cue=4))
    assert lengths(events, end, "T1=ignore,pause=ignore") == [8, 4, 4, 8, 4, 4, 8, 8]


@pytest.mark.parametrize("mapping", [None, "trial_end=ends"])
def test_an_end_that_comes_just_after_the_next_cue_does_not_end_that_one(mapping):
    events = [Event(0, 0, "rest"), Event(4, 0, "imagery"), Event(4.002, 0, "trial_end")]
    assert lengths(events, 9, mapping) == [4, 5]


@pytest.mark.parametrize(("marker", "length"), [("free", 4), ("X", 4), ("trial_end", 10), ("rest", 10)])
def test_a_period_with_a_duration_is_cut_only_on_purpose(marker, length):
    assert lengths([Event(0, 10, "imagery"), Event(4, 0, marker)], 20, "X=ends")[0] == length


def test_physionet_gives_the_same_periods_without_its_durations(data):
    from gaitloop import read_recording

    for path in sorted(data.glob("eegmmidb/*/*R06.edf")):
        recording, mapping = read_recording(path), "T0=rest,T2=imagery"
        moments = [Event(event.onset, 0, event.label) for event in recording.events]
        expected = lengths(recording.events, recording.duration, mapping)
        # The recording goes on for a moment after its last period.
        assert lengths(moments, recording.duration, mapping)[:-1] == pytest.approx(expected[:-1], abs=0.11)
