import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

from gaitloop.scenarios.scoring.group_statistics import compare, measures_in, paired, participants, summarise

ACCURACY = "balanced_accuracy"


def table(**conditions):
    return [
        {"seed": seed, "decoder": name, ACCURACY: value}
        for name, values in conditions.items()
        for seed, value in enumerate(values)
    ]


@pytest.mark.parametrize("people", [3, 12, 60])
def test_a_comparison_agrees_with_scipy(people):
    before, change = np.random.default_rng(people).normal((0.7, 0.02), 0.05, (people, 2)).T
    (found,) = compare(table(a=before, b=before + change), {"decoder": ["a", "b"]})
    test = stats.ttest_rel(before + change, before)
    assert found.p_t_test == pytest.approx(test.pvalue, rel=1e-5)
    assert (found.low, found.high) == pytest.approx(test.confidence_interval(), rel=1e-5)
    assert found.effect_size == pytest.approx(test.statistic / people**0.5, rel=1e-5)
    assert found.p_wilcoxon == pytest.approx(stats.wilcoxon(change).pvalue)


def test_the_rank_test_is_exact_with_ties_and_zeros():
    differences = [1.0, 1.0, -1.0, 2.0, 0.0, 2.0, 3.0]
    exact = stats.wilcoxon(differences, method=stats.PermutationMethod())
    assert paired(differences)["p_wilcoxon"] == pytest.approx(exact.pvalue)


@pytest.mark.parametrize("effect", [0.3, -0.8, 1.5])
def test_the_participants_find_the_effect_four_times_in_five(effect):
    def power(people):
        studies = np.random.default_rng(0).normal(effect, 1, (20_000, people))
        return np.mean(stats.ttest_1samp(studies, 0, axis=1).pvalue < 0.05)

    needed = participants(effect)
    assert power(needed) > 0.79
    assert power(needed - 1) < 0.81


@settings(max_examples=40)
@given(st.lists(st.integers(-1000, 1000).map(lambda n: n / 100), min_size=1, max_size=12))
def test_a_cautious_size_is_given_just_when_the_interval_excludes_zero(differences):
    found = paired(differences)
    assert all(value is None or np.isfinite(value) for value in found.values())
    if cautious := found.get("participants_cautious"):
        assert found["low"] * found["high"] > 0
        assert cautious >= found["participants"]
    else:
        assert found.get("p_t_test", 1) > 0.04


def sessions_of(gains):
    """For each twin, the gain of decoder b over a in each session."""
    return [
        {"twin": twin, "seed": 100 * place + seed, "decoder": decoder, "balanced_accuracy": value}
        for place, (twin, own) in enumerate(gains.items())
        for seed, gain in enumerate(own)
        for decoder, value in (("a", 0.5 + seed / 50), ("b", gain and 0.5 + seed / 50 + gain))
    ]


def test_a_twin_is_one_person_however_many_sessions_it_has():
    rows = sessions_of({"p": [0.1, 0.3, 0.2], "q": [0.05, None, None], "r": [0.1, 0.1, 0.1]})
    (found,) = compare(rows, {"decoder": ["a", "b"]})
    assert (found.people, found.sessions) == (3, None)
    assert found.p_t_test == pytest.approx(stats.ttest_1samp([0.2, 0.05, 0.1], 0).pvalue)
    mean = summarise([row for row in rows if row["decoder"] == "b"], "balanced_accuracy")
    assert (mean.people, mean.value) == (3, pytest.approx((0.72 + 0.55 + 0.62) / 3))


def test_one_twins_sessions_give_no_size_of_a_study():
    rows = sessions_of({"p": [0.1, 0.12, 0.11, 0.13]})
    (found,) = compare(rows, {"decoder": ["a", "b"]})
    assert (found.people, found.sessions, found.participants) == (1, 4, None)
    assert found.p_t_test < 0.01
    mean = summarise(rows[::2], "balanced_accuracy")
    assert (mean.people, mean.sessions) == (1, 4)


def test_people_are_paired_by_seed_and_a_failed_run_drops_its_pair():
    rows = table(a=[0.5, None, 0.7, 0.9], b=[0.6, 0.1, 0.9, None])
    (found,) = compare(rows[::-1], {"decoder": ["a", "b"]})
    assert (found.people, found.difference) == (2, pytest.approx(0.15))


def test_each_key_is_compared_with_the_others_held_and_holm_covers_them_all():
    random = np.random.default_rng(0)
    rows = [
        {"seed": seed, "x": x, "y": y, ACCURACY: 0.1 * x + 0.02 * y + random.normal(0.5, 0.01)}
        for seed in range(8)
        for x in (0, 1)
        for y in (0, 1)
    ]
    found = compare(rows, {"x": [0, 1], "y": [0, 1]})
    assert [(each.key, each.held) for each in found] == [
        ("x", "y=0"),
        ("x", "y=1"),
        ("y", "x=0"),
        ("y", "x=1"),
    ]
    assert [each.difference for each in found] == pytest.approx([0.1, 0.1, 0.02, 0.02], abs=0.012)
    raw, corrected = np.array(sorted((each.p_t_test, each.p_holm) for each in found)).T
    assert corrected == pytest.approx(np.maximum.accumulate(raw * (4, 3, 2, 1)))


def test_a_constant_difference_has_no_effect_size():
    (found,) = compare(table(a=[0.1, 0.2, 0.7], b=[0.2, 0.3, 0.8]), {"decoder": ["a", "b"]})
    assert (found.effect_size, found.p_t_test, found.participants) == (None, None, None)


def test_a_share_has_its_interval_inside_0_and_1_and_one_person_has_none():
    mean = summarise(table(a=[0.1, 0.95]), ACCURACY)
    assert (mean.low, mean.high) == (0, 1)
    assert summarise(table(a=[0.6]), ACCURACY).low is None


def test_mishaps_that_never_happened_are_not_compared():
    assert measures_in([{"falls": 0, "collisions": 2, "latency_s": None}]) == ["collisions"]
