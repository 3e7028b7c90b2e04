"""The summary of a training session, with the participant's progress over days."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.report.colours import BLUE, GREY, ORANGE
from gaitloop.report.formatting import counted, number, percent
from gaitloop.report.page import Cell, Page, Section, Tile
from gaitloop.scenarios.scoring.confidence_intervals import Score
from gaitloop.scenarios.training.progress import TrainingProgress

_SHARES = {
    "balanced_accuracy": "Balanced accuracy",
    "command_accuracy": "Time under the right command",
    "true_positive_rate": "Imagery periods with motion",
}
_MOST_DATES = 6


def write_training_summary(
    diary: TrainingProgress, days: Sequence[tuple[str, TrainingProgress]], path: Path
) -> None:
    """`days` are the participant's sessions with their folders' names, oldest first."""
    page = Page(
        diary.schedule.participant or "Gait imagery training", _local(diary, "%Y-%m-%d %H:%M"), "training"
    )
    if diary.data == "synthetic":
        page.notice("Synthetic data.", "The EEG is generated, so these scores say nothing of a person.")
    else:
        page.notice("Live stream.", "The EEG came over LSL, and the cues are taken as the truth.", "plain")
    if not diary.is_complete:
        page.notice("Not finished.", "Go on with gaitloop vr --resume and the same --out.")
    if diary.poor_channels:
        poor = ", ".join(f"{name} ({grade})" for name, grade in diary.poor_channels.items())
        page.notice("Poor channels at the signal check:", f"{poor}.")
    if (score := diary.cross_validated) and score["value"] <= score["chance_high"]:
        page.notice(
            "Calibration was not above chance.",
            f"Shuffled labels reach {percent(score['chance_high'])} one time in twenty.",
        )
    _overview(page.section("This session"), diary)
    _trials(page.section("Closed-loop trials"), diary)
    _progress(page.section("Progress over days"), days)
    page.write(path)


def _overview(section: Section, diary: TrainingProgress) -> None:
    scores = {"Open loop, cross-validated": diary.cross_validated}
    scores |= {f"Closed loop: {name.lower()}": diary.closed_loop.get(key) for key, name in _SHARES.items()}
    section.tiles(
        Tile(name, percent(score["value"]), _doubt(score)) for name, score in scores.items() if score
    )
    false_starts = diary.closed_loop.get("false_positives_per_min")
    section.facts(
        {
            "Open-loop trials": f"{diary.done('open')} of {diary.open_trials}",
            "Closed-loop trials": f"{diary.done('closed')} of {diary.closed_trials}",
            "False starts": false_starts
            and f"{false_starts['count']} in {number(false_starts['of'], 'min')} of rest",
            "Trials stopped and done again": diary.pauses,
            "Sittings": diary.sittings,
            "Signal": f"{counted(len(diary.channels), 'channel')} at {number(diary.rate, 'Hz')}",
            "Fitted": "; ".join(f"{fit.decoder} on {counted(fit.trials, 'trial')}" for fit in diary.fits)
            or None,
        }
    )
    section.text(
        "Cross-validation leaves out one trial at a time. Closed-loop scores include stopped trials, up to "
        "the stop. Intervals are 95 %. report.html shows the latest sitting second by second."
    )


def _trials(section: Section, diary: TrainingProgress) -> None:
    rows = []
    for index, trial in enumerate(trial for trial in diary.trials if trial.phase == "closed"):
        false_starts = trial.scores.get("false_positives_per_min", {}).get("count")
        rows.append([index + 1, *(_valued(trial.scores.get(key)) for key in _SHARES), false_starts])
    section.table(["Trial", *_SHARES.values(), "False starts"], rows)


def _progress(section: Section, days: Sequence[tuple[str, TrainingProgress]]) -> None:
    if len(days) < 2:
        section.text("Sessions with the same --participant, in folders side by side, are plotted here.")
        return
    diaries = [diary for _, diary in days]
    accuracy = [diary.closed_loop.get("balanced_accuracy") for diary in diaries]
    with section.chart("Balanced accuracy", "With 95 % intervals. The dashed line is chance.") as axes:
        _plot(axes, diaries, [diary.cross_validated for diary in diaries], "open loop", BLUE, -0.06)
        _plot(axes, diaries, accuracy, "closed loop", ORANGE, 0.06)
        axes.axhline(0.5, color=GREY, linestyle="--", linewidth=1)
        axes.set_ylim(0, 1.03)
        axes.legend(loc="lower right", ncols=2)
    for key, title, caption, top in (
        ("command_accuracy", _SHARES["command_accuracy"], "In closed loop.", 1.03),
        ("false_positives_per_min", "False starts a minute", "Of rest, in closed loop.", None),
    ):
        with section.chart(title, caption) as axes:
            _plot(axes, diaries, [diary.closed_loop.get(key) for diary in diaries], title, ORANGE, 0.0)
            axes.set_ylim(0, top)
    rows = [
        [
            Cell(_local(diary, "%Y-%m-%d"), name),
            f"{diary.done('open')} + {diary.done('closed')}",
            diary.fits[-1].decoder if diary.fits else None,
            _ranged(diary.cross_validated),
            _ranged(closed),
        ]
        for (name, diary), closed in zip(days, accuracy, strict=True)
    ]
    section.table(["Session", "Trials", "Decoder", "Open loop", "Closed loop"], rows, "Balanced accuracy.")


def _plot(
    axes: Any,
    diaries: Sequence[TrainingProgress],
    scores: Sequence[Score | None],
    name: str,
    colour: str,
    shift: float,
) -> None:
    value, low, high = np.array(
        [[(s or {}).get(key) for s in scores] for key in ("value", "low", "high")], float
    )
    places = np.arange(len(diaries))
    axes.vlines(places + shift, low, high, colour, alpha=0.45)
    axes.plot(places + shift, value, "o-", color=colour, label=name)
    step = -(-len(diaries) // _MOST_DATES)
    axes.set_xticks(places[::step], [f"{i + 1}\n{_local(d, '%d %b')}" for i, d in enumerate(diaries)][::step])
    axes.set(xlabel="session", xlim=(-0.4, len(diaries) - 0.6))


def _local(diary: TrainingProgress, form: str) -> str:
    return diary.started.astimezone().strftime(form)


def _doubt(score: Score) -> str:
    return f"{percent(score['low'])} to {percent(score['high'])}; chance {percent(score['chance'])}"


def _valued(score: Score | None) -> Cell | None:
    return Cell(percent(score["value"]), f"{score['count']} of {score['of']}") if score else None


def _ranged(score: Score | None) -> Cell | None:
    return Cell(percent(score["value"]), _doubt(score)) if score else None
