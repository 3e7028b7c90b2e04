import numpy as np
import pytest

from gaitloop.scenarios.twins.comparison.trust import ScorePair, is_above_chance, judge


def pair(person, twin, half=0.05, design="plain"):
    scores = ({"value": value, "low": value - half, "high": value + half} for value in (person, twin))
    return ScorePair(design, "balanced_accuracy", *scores)


def pairs(shift, half=0.05):
    return [pair(value, value + shift, half) for value in (0.6, 0.7, 0.8)]


@pytest.mark.parametrize(
    ("designs", "trials", "verdict", "words"),
    [
        (pairs(0.02), 24, "good", "differ from them by 2.0 points"),
        (pairs(0.02), 12, "fair", "With 12 trials"),
        (pairs(-0.07), 24, "fair", "7.0 points harder"),
        (pairs(0.12), 24, "low", "12.0 points easier"),
        (pairs(0.0, half=0.2), 24, "low", "within 20.0 points"),
        (pairs(0.0), 6, "low", "With 6 trials"),
    ],
)
def test_the_verdict_follows_trials_uncertainty_and_error(designs, trials, verdict, words):
    trust = judge(designs, [], trials, True, True)
    assert (trust.verdict, bool(trust.warning)) == (verdict, verdict == "low")
    assert words in trust.text


def test_a_decoder_that_disagrees_makes_trust_low():
    trust = judge(pairs(0.0), [pair(0.7, 0.2, design="auto")], 40, True, True)
    assert trust.verdict == "low"
    assert "With auto" in trust.warning


def test_a_twin_above_a_person_at_chance_is_named():
    assert "do not use its scores" in judge(pairs(0.1), [], 40, False, True).warning
    assert "says nothing on which design" in judge(pairs(0.0), [], 40, False, False).warning


def test_the_luckiest_of_many_designs_is_not_taken_for_a_signal():
    rng, truth = np.random.default_rng(0), np.arange(40) % 2

    def answers(skill):
        right = rng.binomial(6, skill, len(truth))
        return np.where(truth[:, None], np.c_[6 - right, right], np.c_[right, 6 - right]), truth

    people = [{str(index): answers(0.5) for index in range(15)} for _ in range(8)]
    assert sum(map(is_above_chance, people)) <= 1
    assert is_above_chance(people[-1] | {"skilled": answers(0.7)})
