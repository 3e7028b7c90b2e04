from gaitloop import Decision
from gaitloop.decoders.command_rules import RuleSettings, make_rule


def commands(task, answers, **settings):
    """The hops, counted from 1, at which a string of label numbers gives a command."""
    rule = make_rule(RuleSettings(**settings), task)
    given = (rule.push(Decision(0, task.labels[int(a)], 1.0), n * task.hop) for n, a in enumerate(answers, 1))
    return [(hop, label) for hop, label in enumerate(given, 1) if label]


def test_a_run_must_be_unbroken_and_is_followed_by_a_pause(bench):
    found = commands(bench.task("turn"), "11110" + "1" * 16, count=5, pause=2.0)
    assert found == [(10, "turn"), (20, "turn")]


def test_the_mean_rule_walks_at_its_share_and_gives_only_changes(bench):
    found = commands(bench.task("imagery"), "0011111111" + "0" * 8, kind="mean", pause=3.0)
    assert found == [(7, "imagery"), (13, "rest")]


def test_a_tied_vote_changes_nothing(bench):
    assert commands(bench.task("imagery"), "0011110000", kind="vote", span=2.0) == [
        (5, "imagery"),
        (9, "rest"),
    ]


def test_hysteresis_starts_from_zero_and_holds_between_its_thresholds(bench):
    # The average is 0.5, 0.75, 0.375, 0.69, 0.34, 0.17, 0.59 and 0.79.
    rule = {"kind": "hysteresis", "alpha": 0.5, "start": 0.7, "stop": 0.3}
    assert commands(bench.task("imagery"), "11010011", **rule) == [
        (2, "imagery"),
        (6, "rest"),
        (8, "imagery"),
    ]


def test_hysteresis_repeats_an_event_only_after_its_average_has_fallen(bench):
    rule = {"kind": "hysteresis", "alpha": 0.5, "start": 0.7, "stop": 0.3}
    assert commands(bench.task("turn"), "111111011100111", **rule) == [(2, "turn"), (14, "turn")]
