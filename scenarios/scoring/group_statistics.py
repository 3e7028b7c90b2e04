"""Statistics over people: means with intervals, paired comparisons, and the size of a real study.

A preset's seed is a person. A twin's seed is a session: the sessions of each twin are averaged first, and the
statistics are over twins. Only a single twin's are over its sessions, and they say so.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize, stats

POWER, ALPHA = 0.8, 0.05
MOST_PARTICIPANTS = 100_000

COMPARED = (
    "balanced_accuracy",
    "command_accuracy",
    "true_positive_rate",
    "false_positives_per_min",
    "unwanted_share",
    "missed_share",
    "latency_s",
    "falls",
    "collisions",
    "stalls",
    "abandoned_trials",
    "distance_against_will_m",
    "anticipation_s",
    "pelvis_drop_m",
    "harness_load_n",
)
"""The measures that are plotted and tested, where a scenario has them."""

OF_MOTION = (
    "unwanted_motion_share",
    "missed_motion_share",
    "intent_to_motion_s",
    "walk_command_share",
    "motion_share",
    "starts",
)
"""These too, where a sweep has a device or replays a log."""

TWIN = "twin"
"""The column that names a run's twin."""

_MISHAPS = ("falls", "collisions", "stalls", "abandoned_trials")
_LARGEST_T = 1e4


@dataclass(frozen=True)
class Mean:
    people: int
    value: float
    low: float | None
    """Of the 95 % t interval, which one person does not give."""
    high: float | None
    sessions: int | None = None
    """Of a single twin, over which the interval then is."""


@dataclass(frozen=True)
class Comparison:
    """One value of a key against the key's first, on the people who completed both."""

    measure: str
    key: str
    value: Any
    reference: Any
    held: str
    """The values of the other varied keys."""
    people: int
    difference: float
    low: float | None = None
    high: float | None = None
    effect_size: float | None = None
    """Cohen's d_z: the mean difference over the differences' standard deviation."""
    p_t_test: float | None = None
    p_holm: float | None = None
    """The t-test's, corrected for all comparisons of this measure."""
    p_wilcoxon: float | None = None
    participants: int | None = None
    participants_cautious: int | None = None
    """For the weakest effect in the effect size's 95 % interval; None if that holds zero."""
    sessions: int | None = None
    """Of a single twin, over which the tests then are. They give no size of a study."""


def is_share(measure: str) -> bool:
    return "accuracy" in measure or measure.endswith(("_rate", "_share"))


def mean_of(values: Sequence[float], bounds: tuple[float, float] = (-math.inf, math.inf)) -> Mean | None:
    if not len(values):
        return None
    mean = float(np.mean(values))
    if len(values) == 1:
        return Mean(1, mean, None, None)
    margin = float(stats.t.ppf(1 - ALPHA / 2, len(values) - 1) * np.std(values, ddof=1)) / len(values) ** 0.5
    return Mean(len(values), mean, max(mean - margin, bounds[0]), min(mean + margin, bounds[1]))


def summarise(rows: Sequence[Mapping[str, Any]], measure: str) -> Mean | None:
    """Over the runs that have the measure. The interval stays inside the values that it can take."""
    lowest = -math.inf if measure.endswith("_s") else 0.0
    values = list(by_person(rows, measure).values())
    mean = mean_of(values, (lowest, 1.0 if is_share(measure) else math.inf))
    return replace(mean, people=1, sessions=len(values)) if mean and len(_twins(rows)) == 1 else mean


def by_person(rows: Sequence[Mapping[str, Any]], measure: str) -> dict[Any, float]:
    """By seed, or where the rows are of several twins, each twin's mean by its name."""
    return _averaged(_by_run(rows, measure, len(_twins(rows)) > 1))


def as_row(figures: Mean | Comparison) -> dict[str, Any]:
    return {key: value for key, value in asdict(figures).items() if key != "sessions" or value}


def _twins(rows: Sequence[Mapping[str, Any]]) -> set[str]:
    return {row[TWIN] for row in rows if row.get(TWIN)}


def _by_run(rows: Sequence[Mapping[str, Any]], measure: str, by_twin: bool) -> dict[tuple[Any, int], float]:
    """By person and seed."""
    measured = (row for row in rows if row.get(measure) is not None)
    return {(row[TWIN if by_twin else "seed"], row["seed"]): row[measure] for row in measured}


def _averaged(runs: Mapping[tuple[Any, int], float]) -> dict[Any, float]:
    people: dict[Any, list[float]] = {}
    for (person, _), value in runs.items():
        people.setdefault(person, []).append(value)
    return {person: sum(values) / len(values) for person, values in people.items()}


def measures_in(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Those of `COMPARED` that were measured, and for mishaps such as falls, that happened at all."""
    has_device = any("device" in row for row in rows)
    return [
        measure
        for measure in COMPARED + OF_MOTION * has_device
        if (values := [row[measure] for row in rows if row.get(measure) is not None])
        and (any(values) or measure not in _MISHAPS)
    ]


def compare(rows: Sequence[Mapping[str, Any]], varied: Mapping[str, Sequence[Any]]) -> list[Comparison]:
    """Each condition against those that differ from it in one key alone, by having that key's first value."""
    conditions: dict[tuple[Any, ...], list[Mapping[str, Any]]] = {}
    for row in rows:
        conditions.setdefault(tuple(row[key] for key in varied), []).append(row)
    comparisons = []
    for measure in measures_in(rows):
        family = []
        for place, (key, (first, *_)) in enumerate(varied.items()):
            for condition, members in conditions.items():
                others = conditions.get((*condition[:place], first, *condition[place + 1 :]), [])
                if condition[place] != first and (found := _paired_runs(members, others, measure)):
                    held = ", ".join(f"{k}={v}" for k, v in zip(varied, condition, strict=True) if k != key)
                    family.append(Comparison(measure, key, condition[place], first, held, **found))
        comparisons += _holm(family)
    return comparisons


def _paired_runs(
    rows: Sequence[Mapping[str, Any]], others: Sequence[Mapping[str, Any]], measure: str
) -> dict[str, Any]:
    """As `paired`, or empty if no run is on both sides. Sessions are paired before they are averaged."""
    twins = max(len(_twins(rows)), len(_twins(others)))
    ours, theirs = (_by_run(each, measure, twins > 1) for each in (rows, others))
    people = _averaged({run: value - theirs[run] for run, value in ours.items() if run in theirs})
    if not people:
        return {}
    # Rounded, so that equal differences tie in the rank test.
    found = paired([round(difference, 9) for difference in people.values()])
    if twins == 1:
        found |= {"people": 1, "sessions": len(people), "participants": None, "participants_cautious": None}
    return found


def paired(differences: Sequence[float]) -> dict[str, Any]:
    """The statistical fields of a `Comparison`. Differences that do not vary allow no t-test."""
    mean, people = mean_of(differences), len(differences)
    assert mean
    found = {"people": people, "difference": mean.value, "low": mean.low, "high": mean.high}
    if people > 1 and any(differences):
        found["p_wilcoxon"] = _signed_rank(np.array(differences))
    if min(differences) < max(differences):
        effect = mean.value / float(np.std(differences, ddof=1))
        found |= {
            "effect_size": effect,
            "p_t_test": float(2 * stats.t.sf(abs(effect) * people**0.5, people - 1)),
            "participants": participants(effect),
            "participants_cautious": participants(_weakest_effect(abs(effect), people)),
        }
    return found


def participants(effect: float) -> int | None:
    r"""The fewest with whom a two-sided paired t-test finds the effect; None beyond `MOST_PARTICIPANTS`.

    With :math:`n` people and effect size :math:`d_z`, the statistic has a noncentral t distribution with
    :math:`n - 1` degrees of freedom and noncentrality :math:`d_z \sqrt{n}`. The power must reach `POWER`.
    """

    def is_enough(people: int) -> bool:
        critical, shift = stats.t.ppf(1 - ALPHA / 2, people - 1), abs(effect) * people**0.5
        return (
            _noncentral_t_cdf(critical, people, shift) - _noncentral_t_cdf(-critical, people, shift)
            <= 1 - POWER
        )

    too_few, enough = 1, MOST_PARTICIPANTS
    if not is_enough(enough):
        return None
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if is_enough(middle) else (middle, enough)
    return enough


def _noncentral_t_cdf(t: float, people: int, shift: float) -> float:
    """The noncentral t distribution, which SciPy leaves undefined far out in its tails."""
    share = float(stats.nct.cdf(t, people - 1, shift))
    return float(t > shift) if math.isnan(share) else share


def _weakest_effect(effect: float, people: int) -> float:
    t = min(effect * people**0.5, _LARGEST_T)
    if _noncentral_t_cdf(t, people, 0.0) <= 1 - ALPHA / 2:
        return 0.0
    return (
        optimize.brentq(lambda shift: _noncentral_t_cdf(t, people, shift) - 1 + ALPHA / 2, 0.0, t)
        / people**0.5
    )


def _signed_rank(differences: np.ndarray) -> float:
    """Wilcoxon's test, exact with ties too. SciPy's exact test with ties takes seconds for a dozen people."""
    differences = differences[differences != 0]
    if len(differences) > 50:
        return float(stats.wilcoxon(differences).pvalue)
    ranks = np.rint(2 * stats.rankdata(np.abs(differences))).astype(int)
    chances = np.zeros(ranks.sum() + 1)
    chances[0] = 1.0
    for rank in ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    smaller = min(ranks[differences > 0].sum(), ranks[differences < 0].sum())
    return min(1.0, 2 * float(chances[: smaller + 1].sum()))


def _holm(family: list[Comparison]) -> list[Comparison]:
    tested = sorted((each.p_t_test, index) for index, each in enumerate(family) if each.p_t_test is not None)
    highest = 0.0
    for rank, (p_value, index) in enumerate(tested):
        highest = max(highest, min(1.0, p_value * (len(tested) - rank)))
        family[index] = replace(family[index], p_holm=highest)
    return family
