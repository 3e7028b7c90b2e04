import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats
from sklearn.metrics import balanced_accuracy_score

from gaitloop import Event
from gaitloop.core.event_log import EventLog, IssuedCommand, LoggedDecision, LogMessage
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.scoring import confidence_intervals, spans
from gaitloop.scenarios.scoring.scores import score_task

IMAGERY, OBSTACLE = (load_scenario(name).single_task() for name in ("imagery", "obstacle"))
SPANS = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6)


def log_of(task, duration, events, commands=(), decisions=()):
    return EventLog(
        events=list(events),
        decisions=[LoggedDecision(time, task.name, label, 1.0) for time, label in decisions],
        commands=[IssuedCommand(time, task.name, label) for time, label in commands],
        messages=[LogMessage(0.0, "listening", task.name, True)],
        duration=duration,
    )


@given(SPANS, SPANS)
def test_spans_behave_as_sets(first, second):
    def points(given):
        return {point for start, end in given for point in range(start, end)}

    assert points(spans.without(first, second)) == points(first) - points(second)
    assert spans.length(spans.common(first, second)) == len(points(first) & points(second))
    for span in first:
        assert points(spans.within(span, spans.union(second))) == points([span]) & points(second)


def test_an_event_is_detected_once_and_every_other_command_is_false():
    events = [Event(10, 0, "obstacle"), Event(30, 0, "obstacle")]
    commands = [(time, "obstacle") for time in (10.1, 10.5, 10.9, 31.5)]
    result = score_task(OBSTACLE, log_of(OBSTACLE, 61.7, events, commands))
    assert result["scores"]["true_positive_rate"]["value"] == 0.5
    assert result["false_positive_times"] == [10.1, 10.9, 31.5]
    # The two tolerances of 0.85 s leave one minute in which no command was due.
    assert result["scores"]["false_positives_per_min"]["value"] == pytest.approx(3.0)
    assert result["latency_s"] == pytest.approx(0.5)


def test_only_windows_wholly_inside_a_labelled_event_count():
    events = [Event(0, 4, "rest"), Event(4, 4, "T1"), Event(8, 4, "imagery")]
    decisions = [(step / 2, "imagery" if step >= 21 else "rest") for step in range(2, 25)]
    result = score_task(IMAGERY, log_of(IMAGERY, 12, events, decisions=decisions))
    assert result["confusion"] == [[6, 0], [2, 4]]
    assert result["scores"]["balanced_accuracy"]["value"] == pytest.approx((1 + 4 / 6) / 2)


def test_a_state_is_scored_by_the_command_in_force():
    events = [Event(0, 30, "rest"), Event(30, 30, "imagery")]
    commands = [(10, "imagery"), (12, "rest"), (33, "imagery")]
    decisions = [(step / 2, "rest") for step in range(2, 121)]
    result = score_task(IMAGERY, log_of(IMAGERY, 60, events, commands, decisions))
    assert result["scores"]["false_positives_per_min"]["value"] == pytest.approx(2.0)
    assert result["scores"]["command_accuracy"]["count"] == 116 - 4 - 3
    assert result["latency_s"] == 3


def test_intervals_and_accuracy_agree_with_scipy_and_scikit_learn():
    score, exact = confidence_intervals.share(7, 20, None), stats.binomtest(7, 20).proportion_ci()
    assert (score["low"], score["high"]) == pytest.approx(tuple(exact))
    rate = confidence_intervals.per_minute(4, 120, None)
    assert (rate["low"], rate["high"]) == pytest.approx(stats.chi2.ppf([0.025, 0.975], [8, 10]) / 4)
    truth, answers = np.random.default_rng(0).integers(0, 3, (2, 90))
    ours = confidence_intervals.accuracy(np.eye(3, dtype=int)[answers], truth, balanced=True)
    assert ours["value"] == pytest.approx(balanced_accuracy_score(truth, answers))


def test_windows_that_repeat_one_guess_do_not_make_it_significant():
    random = np.random.default_rng(1)
    truth = np.arange(20) % 2
    guesses = (50 * np.eye(2, dtype=int)[random.integers(0, 2, 20)] for _ in range(100))
    assert (
        sum(confidence_intervals.accuracy(counts, truth, True)["p_value"] < 0.05 for counts in guesses) <= 8
    )
