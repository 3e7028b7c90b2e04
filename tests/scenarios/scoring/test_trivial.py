import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from gaitloop import Event
from gaitloop.core.event_log import EventLog, IssuedCommand, LoggedDecision, LogMessage
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.scoring.findings import trivial_conditions, trivial_findings
from gaitloop.scenarios.scoring.metrics import decoding_metrics
from gaitloop.scenarios.scoring.scores import score_task

IMAGERY, OBSTACLE, TURN90 = (load_scenario(name).single_task() for name in ("imagery", "obstacle", "turn90"))


def log_of(task, duration, events, commands, decide=None):
    """With no `decide`, the commands are the only decisions, as an outside decoder's are."""
    steady = [(time, decide(time)) for time in np.arange(task.window, duration, task.hop)] if decide else None
    return EventLog(
        events=list(events),
        decisions=[LoggedDecision(time, task.name, label, 1.0) for time, label in steady or commands],
        commands=[IssuedCommand(time, task.name, label) for time, label in commands],
        messages=[LogMessage(0.0, "listening", task.name, True)],
        duration=duration,
    )


def verdict(task, *log):
    return score_task(task, log_of(task, *log))["trivial"]


def periods(count, seconds=10.0):
    return [Event(index * seconds, seconds, IMAGERY.labels[index % 2]) for index in range(count)]


def obstacles(count):
    return [Event(10.0 * (index + 1), 0, "obstacle") for index in range(count)]


def test_the_shares_are_of_the_time_after_settling_and_up_to_the_end_of_the_run():
    commands = [(5.54, "imagery"), (12.54, "rest"), (14.54, "imagery"), (22.54, "rest")]
    metrics = decoding_metrics([IMAGERY], log_of(IMAGERY, 25.0, periods(3), commands))
    assert metrics["unwanted_share"] == pytest.approx((4.46 + 2) / (9.46 + 4.46))
    assert metrics["missed_share"] == pytest.approx(2 / 9.46)
    score = metrics["tasks"]["imagery"]["scores"]["unwanted_share"]
    assert (score["count"], score["of"]) == (6.46, 13.92)
    assert score["low"] < score["value"] < score["high"]


def test_an_event_task_has_no_shares():
    assert "unwanted_share" not in decoding_metrics([OBSTACLE], log_of(OBSTACLE, 30.0, obstacles(2), []))


@settings(max_examples=25)
@given(count=st.integers(2, 12), seconds=st.floats(4, 60), start=st.floats(0, 3.5))
def test_a_constant_state_is_trivial_and_a_right_one_is_not(count, seconds, start):
    events, end = periods(count, seconds), count * seconds
    assert verdict(IMAGERY, end, events, [(start, "imagery")], lambda time: "imagery") == "always"
    assert verdict(IMAGERY, end, events, [], lambda time: "rest") == "never"
    right = [(event.onset + 1.0, event.label) for event in events[1:]]
    assert verdict(IMAGERY, end, events, right, lambda time: events[int(time // seconds)].label) is None
    assert verdict(IMAGERY, end, events, right) is None


def test_an_outside_decoder_that_sends_one_walk_or_nothing_is_trivial():
    assert verdict(IMAGERY, 80.0, periods(8), [(0.1, "imagery")]) == "always"
    assert verdict(IMAGERY, 80.0, periods(8), []) == "never"


def test_rest_alone_exposes_walking_and_does_not_blame_standing():
    rest = [Event(0, 60, "rest")]
    assert verdict(IMAGERY, 60.0, rest, [(1.0, "imagery")]) == "always"
    assert verdict(IMAGERY, 60.0, rest, [(20.0, "imagery"), (24.0, "rest")]) is None
    metrics = decoding_metrics([IMAGERY], log_of(IMAGERY, 60.0, rest, [], lambda time: "rest"))
    assert (metrics["unwanted_share"], metrics["tasks"]["imagery"]["trivial"]) == (0, None)
    assert "missed_share" not in metrics


def test_a_run_that_ends_before_the_rule_could_answer_is_not_blamed():
    assert verdict(IMAGERY, 12.5, periods(2), [], lambda time: IMAGERY.labels[int(time > 11)]) is None


def test_commands_at_random_are_mostly_trivial_in_both_kinds_of_task():
    random, states, events = np.random.default_rng(0), [], []
    for _ in range(20):
        times = np.sort(random.uniform(0, 300, 60)).tolist()
        changes = [(time, IMAGERY.labels[1 - index % 2]) for index, time in enumerate(times)]
        states.append(verdict(IMAGERY, 300.0, periods(30), changes))
        events.append(verdict(OBSTACLE, 300.0, obstacles(29), [(time, "obstacle") for time in times]))
    assert min(states.count("chance"), events.count("chance")) >= 17


@pytest.mark.parametrize("count", [1, 4, 20])
def test_an_event_decoder_must_beat_firing_whenever_it_may_and_never(count):
    events, end = obstacles(count), 10.0 * count + 5
    # A pause of 2 s that happens to fit the events detects every one of them.
    steady = [(time, "obstacle") for time in np.arange(0.5, end, 2.0)]
    assert verdict(OBSTACLE, end, events, steady, lambda time: "obstacle") == "always"
    assert verdict(OBSTACLE, end, events, steady) == "always"
    assert verdict(OBSTACLE, end, events, [], lambda time: "walk") == "never"
    good = [(3.0, "obstacle"), *((event.onset + 0.5, "obstacle") for event in events[::2])]
    assert verdict(OBSTACLE, end, events, good) is None


def test_a_decoder_whose_decisions_vary_may_miss_two_events_or_detect_only_one():
    def decide(time):
        return OBSTACLE.labels[int(10.2 < time < 10.4)]

    assert verdict(OBSTACLE, 25.0, obstacles(2), [], decide) is None
    assert verdict(OBSTACLE, 35.0, obstacles(3), [], decide) == "never"
    assert verdict(OBSTACLE, 85.0, obstacles(8), [(10.4, "obstacle")], decide) is None


def test_a_walk_with_no_event_exposes_firing_and_does_not_blame_silence():
    steady = [(time, "obstacle") for time in np.arange(0.5, 60, 5.0)]
    assert verdict(OBSTACLE, 60.0, [], steady, lambda time: "obstacle") == "always"
    assert verdict(OBSTACLE, 60.0, [], [], lambda time: "walk") is None


@pytest.mark.parametrize(
    ("truths", "answers", "expected"),
    [
        ("lssr" * 3, "s" * 12, "never"),
        ("lssr" * 3, "l" * 12, "always"),
        ("ls", "ll", "always"),
        ("lssr" * 3, "lrs" * 4, "chance"),
        ("lssr" * 3, "lssr" * 2 + "ssls", None),
        ("ss", "ss", None),
        ("lsr", "lss", None),
    ],
)
def test_answers_at_junctions_must_beat_any_constant_one(truths, answers, expected):
    names = {label[0]: label for label in TURN90.labels}
    events = [Event(8.0 * (index + 1), 0, names[letter]) for index, letter in enumerate(truths)]
    commands = [(event.onset + 0.02, names[letter]) for event, letter in zip(events, answers, strict=True)]
    assert verdict(TURN90, events[-1].onset + 3, events, commands) == expected


def test_the_oracle_is_not_blamed_for_a_delay():
    results = decoding_metrics([OBSTACLE], log_of(OBSTACLE, 30.0, obstacles(2), []))["tasks"]
    assert not trivial_findings(results, "oracle")
    ((heading, evidence),) = trivial_findings(results, "mine")
    assert "no better than never commanding" in heading
    assert "detected 0 of 2 events" in evidence


def test_a_condition_is_named_if_most_of_its_known_runs_are_trivial():
    flags = {"a": [1, 1, 0, None], "b": [1, 0, 0, 1], "c": [None] * 4, "d": []}
    rows = [[{"decoder": name, "turn.trivial": flag} for flag in each] for name, each in flags.items()]
    assert trivial_conditions(rows, ["decoder"])[1].startswith("with decoder a, task turn (2 of 3 runs).")
    assert trivial_conditions(rows[1:], ["decoder"]) is None
