"""What must be said beside the scores, in the words that the terminal, warnings and reports share."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from gaitloop.core.errors import TrivialDecoderWarning
from gaitloop.scenarios.scoring.metrics import Metrics

_LIKE = {"always": "always commanding", "never": "never commanding", "chance": "always or never commanding"}
_FEW_EVENTS = 10
_SIGNIFICANT = 0.05
_MOST_CONDITIONS_NAMED = 8


def trivial_findings(results: Mapping[str, Mapping[str, Any]], decoder: str) -> list[tuple[str, str]]:
    """A heading and its evidence for each trivial one of the tasks' `results`.

    The oracle has none: what it misses shows the cost of a delay or of late markers, and no fault of its own.
    """
    return [
        (
            f"The {name} decoder does no better than {_LIKE[result['trivial']]}.",
            f"{_evidence(result)} {_advice(result)}",
        )
        for name, result in results.items()
        if result.get("trivial") and decoder != "oracle"
    ]


def warn_if_trivial(metrics: Metrics, decoder: str) -> None:
    """For the public functions to call last, when the results are written. A sweep's runs do not call it."""
    for finding in trivial_findings(metrics["tasks"], decoder):
        warn_of(finding)


def warn_of(finding: tuple[str, str]) -> None:
    warnings.warn(" ".join(finding), TrivialDecoderWarning, stacklevel=2)


def trivial_conditions(
    by_condition: Sequence[Sequence[Mapping[str, Any]]], keys: Sequence[str]
) -> tuple[str, str] | None:
    """One finding for a whole sweep. It needs most runs of a condition, since some people have no signal."""
    named = []
    for rows in by_condition:
        columns = [name for name in (rows[0] if rows else ()) if name.rpartition(".")[2] == "trivial"]
        for column in columns:
            flags = [row[column] for row in rows if row[column] is not None]
            if 2 * sum(flags) > len(flags):
                task = column.rpartition(".")[0]
                words = [*(f"{key} {rows[0][key]}" for key in keys), *([f"task {task}"] if task else [])]
                named.append(f"{', '.join(words)} ({sum(flags)} of {len(flags)} runs)")
    if not named:
        return None
    more = len(named) - _MOST_CONDITIONS_NAMED
    listed = "; ".join(named[:_MOST_CONDITIONS_NAMED]) + f"; and {more} more" * (more > 0)
    return (
        "The decoder does no better than always or never commanding",
        f"with {listed}. The column trivial in results.csv marks each run.",
    )


def hold_ups(metrics: Metrics) -> str:
    """What it took to bring a run to its end, or nothing."""
    sentences = []
    if stalls := metrics.get("stalls"):
        times = "once" if stalls == 1 else f"{stalls} times"
        sentences.append(f"The walk stalled {times}, and commands were shut out until it could go on.")
    if abandoned := metrics.get("abandoned_trials"):
        trials = "One trial was" if abandoned == 1 else f"{abandoned} trials were"
        sentences.append(
            f"{trials} abandoned, because the body did not get ready. Events not reached count as missed."
        )
    return " ".join(sentences)


def _evidence(result: Mapping[str, Any]) -> str:
    scores, facts = result["scores"], []
    if unwanted := scores.get("unwanted_share"):
        facts.append(f"commanded walking in {_percent(unwanted)} of the scored {result['labels'][0]}")
    if missed := scores.get("missed_share"):
        facts.append(f"left {_percent(missed)} of the scored {result['labels'][1]} under stop")
    if not facts:
        if detected := scores.get("true_positive_rate"):
            facts.append(f"detected {detected['count']} of {detected['of']} events")
        if false := scores.get("false_positives_per_min"):
            facts.append(f"gave {false['count']} false commands in {60 * false['of']:.0f} s")
    return f"It {', and '.join(facts or ['gave one answer throughout'])}."


def _advice(result: Mapping[str, Any]) -> str:
    windows = result["scores"].get("balanced_accuracy")
    if windows and windows["p_value"] < _SIGNIFICANT:
        return "Its windows are above chance, so check the command rule, the delay and the decoder's bias."
    if result["trivial"] == "chance" and result["events"] < _FEW_EVENTS:
        return "So few events cannot show a small gain; test it on more."
    return "Check the decoder, its calibration and the markers."


def _percent(score: Mapping[str, Any]) -> str:
    return f"{100 * score['value']:.0f} %"
