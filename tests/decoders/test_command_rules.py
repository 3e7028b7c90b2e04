import numpy as np
import pytest

from gaitloop import Decision
from gaitloop.decoders.auto.threshold import EvidenceRule, probabilities, threshold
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


@pytest.mark.parametrize("budget", [0.5, 2.0, 6.0])
def test_the_threshold_holds_its_budget_on_fresh_noise(bench, budget):
    task, times = bench.task("obstacle"), np.arange(1, 60_001) / 10
    seen, fresh = np.random.default_rng(0).normal(-3, 2, (2, len(times), 1))
    rule = EvidenceRule(task, threshold(task, seen, times, times > 0, budget))
    chances = probabilities(fresh)[:, 1]
    count = sum(bool(rule.push(Decision(0, "obstacle", p), t)) for p, t in zip(chances, times, strict=True))
    assert count / 100 == pytest.approx(budget, rel=0.35)
