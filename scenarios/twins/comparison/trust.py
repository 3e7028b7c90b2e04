r"""Says how far to trust a twin, from its person's trials and from the scores of both.

Notes
-----
A score's standard error is its 95 % interval over 3.92. If person and twin were the same, two scores with
the errors :math:`s_1` and :math:`s_2` would still differ by :math:`\sqrt{2 (s_1^2 + s_2^2) / \pi}` on
average. The limits of each verdict are gaitloop's own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.stats import spearmanr

from gaitloop.scenarios.scoring.confidence_intervals import Score, accuracy
from gaitloop.scenarios.twins.comparison.window_scores import Answers

_SIGNIFICANCE = 0.01
"""Of each test. It is strict, because shuffling labels with no new fit makes p too small."""
_LIMITS = {"good": (20, 0.08, 0.05), "fair": (10, 0.13, 0.08)}
"""The fewest trials of a label, the widest half interval of the person's scores, and the largest error."""


@dataclass(frozen=True)
class ScorePair:
    design: str
    measure: str
    """As in metrics.json, such as ``balanced_accuracy``."""
    person: Score
    twin: Score


@dataclass(frozen=True)
class Trust:
    verdict: Literal["good", "fair", "low", "at chance"]
    text: str
    trials: int
    """Of the label that has the fewest."""
    uncertainty: float
    """Half the 95 % interval of the person's scores, as a mean over designs."""
    error: float
    """The mean absolute difference between the scores of twin and person."""
    bias: float
    """The mean difference. Above 0, the twin is easier."""
    expected: float
    """The `error` that sampling alone would give."""
    rank_correlation: float | None
    warning: str = ""


def is_above_chance(answers: Mapping[str, Answers]) -> bool:
    """By permutation tests of the best design, corrected for their number, and of all designs together."""
    every = list(answers.values())
    alike = [counts for counts, truth in every if np.array_equal(truth, every[0][1])]
    scores = [accuracy(*each, balanced=True) for each in (*every, (np.sum(alike, axis=0), every[0][1]))]
    *single, together = (score["p_value"] if score else 1.0 for score in scores)
    return min(min(single) * len(single), together) < _SIGNIFICANCE


def judge(
    pairs: Sequence[ScorePair],
    decoders: Sequence[ScorePair],
    trials: int,
    person_has_signal: bool,
    twin_has_signal: bool,
) -> Trust:
    """The figures are over the designs' `pairs`. A decoder whose two intervals lie apart makes trust low."""
    person, twin = np.transpose([(pair.person["value"], pair.twin["value"]) for pair in pairs])
    halves = np.array([[(each["high"] - each["low"]) / 2 for each in (p.person, p.twin)] for p in pairs])
    uncertainty, error, bias = halves[:, 0].mean(), np.abs(twin - person).mean(), (twin - person).mean()
    expected = np.sqrt(2 / np.pi) * np.hypot(*halves.T).mean() / 1.96
    ranks = float(spearmanr(person, twin)[0]) if min(np.ptp(person), np.ptp(twin)) > 0 else None
    figures = (trials, float(uncertainty), float(error), float(bias), float(expected), ranks)
    if not person_has_signal:
        text = f"The person is at chance: no design does clearly better on their {trials} trials."
        if twin_has_signal and bias > 0:
            text += f" The twin scores {_points(bias)} higher and is above chance, so do not use its scores."
        else:
            text += " So the twin shows their background, and says nothing on which design is best."
        return Trust("at chance", text, *figures, f"{text} Check `events`, or record more trials.")

    text = (
        f"With {trials} trials, the person's own scores are known to within {_points(uncertainty)}. The "
        f"twin's differ from them by {_points(error)} on average, and sampling alone would give "
        f"{100 * expected:.1f}."
    )
    if abs(bias) > expected:
        text += f" The twin is {_points(abs(bias))} {'easier' if bias > 0 else 'harder'} than the person."
    apart = [pair for pair in decoders if _lie_apart(pair.person, pair.twin)]
    for pair in apart:
        text += (
            f" With {pair.design}, {pair.measure} is {pair.twin['value']:.2f} on the twin and "
            f"{pair.person['value']:.2f} on the person, which sampling does not explain."
        )
    verdict: Literal["good", "fair"]
    for verdict in ("good", "fair"):
        fewest, widest, largest = _LIMITS[verdict]
        if trials >= fewest and uncertainty <= widest and error <= largest and not apart:
            return Trust(verdict, text, *figures)
    is_short = trials < fewest or uncertainty > widest
    remedy = "Record more trials." if is_short else "Check on the recordings what you find with it."
    return Trust("low", text, *figures, f"Trust in this twin is low. {text} {remedy}")


def _lie_apart(first: Score, second: Score) -> bool:
    return bool(first["high"] < second["low"] or second["high"] < first["low"])


def _points(share: float) -> str:
    return f"{100 * share:.1f} points"
