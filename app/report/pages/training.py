"""The summary of a training session, with the participant's progress over days."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.report.colours import BLUE, GREY, ORANGE
from gaitloop.report.enough import FEWEST_FOR_SCORES, Need
from gaitloop.report.formatting import counted, interval_and_chance, number, percent
from gaitloop.report.page import Cell, KeyResult, Page, Section
from gaitloop.report.sections import subject
from gaitloop.scenarios.protocols.imagery import ImagerySettings
from gaitloop.scenarios.scoring.confidence_intervals import Score
from gaitloop.scenarios.training.progress import Phase, TrainingProgress

_SHARES = {
    "balanced_accuracy": "Balanced accuracy",
    "command_accuracy": "Time under the correct command",
    "true_positive_rate": "Imagery periods with motion",
    "unwanted_share": "Rest under a walk command",
    "missed_share": "Imagery under stop",
}
_PHASES: tuple[Phase, ...] = ("open", "closed")
_MOST_DATES = 6


def write_training_summary(
    progress: TrainingProgress,
    days: Sequence[tuple[str, TrainingProgress]],
    path: Path,
    findings: Sequence[tuple[str, str]] = (),
) -> None:
    """Write the summary. `days` are the participant's sessions with their folder names, oldest first.

    `findings` are headings with their texts, which come first.
    """
    page = Page(
        progress.schedule.participant or "Gait imagery training",
        _date(progress, "%Y-%m-%d %H:%M"),
        "training",
    )
    for finding in findings:
        page.notice(*finding, "alarm")
    if basis := progress.subject_basis:
        subject.add_subject_notices(page, basis["name"], basis, has_background=False)
    elif progress.data == "synthetic":
        page.notice("Synthetic data.", "The EEG is generated, so these scores say nothing about a person.")
    else:
        page.notice("Live stream.", "The EEG came over LSL, and the cues are the ground truth.", "plain")
    if not progress.is_complete:
        page.notice(
            "Not finished.",
            'Continue with the option "resume" and the same folder:',
            command="gaitloop vr --resume --out FOLDER",
        )
    if progress.poor_channels:
        poor = ", ".join(f"{name} ({grade})" for name, grade in progress.poor_channels.items())
        page.notice("Poor channels at the signal check:", f"{poor}.")
    if (score := progress.cross_validated) and score["value"] <= score["chance_high"]:
        page.notice(
            "Calibration was not above chance.",
            f"Shuffled labels reach {percent(score['chance_high'])} in 5 % of shuffles.",
        )
    _overview(page.section("This session"), progress)
    _trials(page.section("Closed-loop trials"), progress)
    _over_days(page.section("Progress over days"), days)
    subject.add_basis(page.section(subject.TITLE), [basis] if basis else [])
    page.write(path)


def _overview(section: Section, progress: TrainingProgress) -> None:
    scores = {"Open loop, cross-validated": progress.cross_validated}
    scores |= {f"Closed loop: {name.lower()}": progress.closed_loop.get(key) for key, name in _SHARES.items()}
    section.results(
        KeyResult(name, percent(score["value"]), interval_and_chance("accuracy", score))
        for name, score in scores.items()
        if score
    )
    false_starts = progress.closed_loop.get("false_positives_per_min")
    section.facts(
        {
            "Open-loop trials": f"{progress.done('open')} of {progress.open_trials}",
            "Closed-loop trials": f"{progress.done('closed')} of {progress.closed_trials}",
            "False starts": false_starts
            and f"{false_starts['count']} in {number(false_starts['of'], 'min')} of rest",
            "Trials stopped and repeated": progress.pauses,
            "Session parts": progress.parts,
            "Signal": f"{counted(len(progress.channels), 'channel')} at {number(progress.rate, 'Hz')}",
            "Fitted": "; ".join(f"{fit.decoder} on {counted(fit.trials, 'trial')}" for fit in progress.fits)
            or None,
        }
    )
    section.text(
        "Cross-validation leaves out one trial at a time. Closed-loop scores include stopped trials, up to "
        "the stop. Intervals are 95 %. report.html shows the latest session part in detail."
    )


def _trials(section: Section, progress: TrainingProgress) -> None:
    rows = []
    for index, trial in enumerate(trial for trial in progress.trials if trial.phase == "closed"):
        false_starts = trial.scores.get("false_positives_per_min", {}).get("count")
        rows.append([index + 1, *(_with_counts(key, trial.scores) for key in _SHARES), false_starts])
    section.table(["Trial", *_SHARES.values(), "False starts"], rows)


def _over_days(section: Section, days: Sequence[tuple[str, TrainingProgress]]) -> None:
    if len(days) < 2:
        section.text('Sessions with the same "participant" option and parent folder are plotted here.')
        return
    sessions = [day for _, day in days]
    accuracy = [day.closed_loop.get("balanced_accuracy") for day in sessions]
    _charts(section, sessions)
    rows = [
        [
            Cell(_date(day, "%Y-%m-%d"), name),
            f"{day.done('open')} + {day.done('closed')}",
            day.fits[-1].decoder if day.fits else None,
            _with_interval(day.cross_validated),
            _with_interval(closed),
        ]
        for (name, day), closed in zip(days, accuracy, strict=True)
    ]
    section.table(["Session", "Trials", "Decoder", "Open loop", "Closed loop"], rows, "Balanced accuracy.")


def _charts(section: Section, sessions: Sequence[TrainingProgress]) -> None:
    """A score from too few imagery periods gets no dot. The table below has it, with its interval."""
    needs = [
        [Need(FEWEST_FOR_SCORES, _periods(day, phase), "imagery period") for day in sessions]
        for phase in _PHASES
    ]
    enough = [[need.is_met for need in of_phase] for of_phase in needs]
    which = f"with {FEWEST_FOR_SCORES} imagery periods"
    either = Need(2, sum(map(any, zip(*enough, strict=True))), "session", f"{which} in open or closed loop")
    closed = Need(2, sum(enough[1]), "session", f"{which} in closed loop")

    def closed_loop(key: str) -> list[Score | None]:
        return [
            day.closed_loop.get(key) if met else None for day, met in zip(sessions, enough[1], strict=True)
        ]

    if section.can_draw("Balanced accuracy", either):
        opened = [day.cross_validated if met else None for day, met in zip(sessions, enough[0], strict=True)]
        with section.chart("Balanced accuracy", "With 95 % intervals. The dashed line is chance.") as axes:
            _plot(axes, sessions, opened, "open loop", BLUE, -0.06)
            _plot(axes, sessions, closed_loop("balanced_accuracy"), "closed loop", ORANGE, 0.06)
            axes.axhline(0.5, color=GREY, linestyle="--", linewidth=1)
            axes.set_ylim(0, 1.03)
            axes.legend(loc="lower right", ncols=2)
        for name, of_phase in zip(_PHASES, needs, strict=True):
            for index, need in enumerate(of_phase):
                section.can_draw(f"the {name} loop of session {index + 1}", need)
    for key, title, caption, top in (
        ("command_accuracy", _SHARES["command_accuracy"], "In closed loop.", 1.03),
        ("unwanted_share", _SHARES["unwanted_share"], "In closed loop. Lower is better.", 1.03),
        ("missed_share", _SHARES["missed_share"], "In closed loop. Lower is better.", 1.03),
        ("false_positives_per_min", "False starts per minute", "During rest, in closed loop.", None),
    ):
        if section.can_draw(title, closed):
            with section.chart(title, caption) as axes:
                _plot(axes, sessions, closed_loop(key), title, ORANGE, 0.0)
                axes.set_ylim(0, top)


def _periods(day: TrainingProgress, phase: Phase) -> int:
    """The imagery periods in the session's completed trials."""
    usual = ImagerySettings.model_fields["periods"].default
    return day.done(phase) * day.scenario.get("protocol", {}).get("periods", usual)


def _plot(
    axes: Any,
    sessions: Sequence[TrainingProgress],
    scores: Sequence[Score | None],
    name: str,
    colour: str,
    shift: float,
) -> None:
    value, low, high = np.array(
        [[(s or {}).get(key) for s in scores] for key in ("value", "low", "high")], float
    )
    x = np.arange(len(sessions))
    axes.vlines(x + shift, low, high, colour, alpha=0.45)
    axes.plot(x + shift, value, "o-", color=colour, label=name)
    step = -(-len(sessions) // _MOST_DATES)
    axes.set_xticks(x[::step], [f"{i + 1}\n{_date(d, '%d %b')}" for i, d in enumerate(sessions)][::step])
    axes.set(xlabel="session", xlim=(-0.4, len(sessions) - 0.6))


def _date(day: TrainingProgress, pattern: str) -> str:
    return day.started.astimezone().strftime(pattern)


def _with_counts(key: str, scores: Mapping[str, Score]) -> Cell | None:
    if not (score := scores.get(key)):
        return None
    unit = "s" if key.endswith("_share") else ""
    return Cell(percent(score["value"]), f"{number(score['count'])} of {number(score['of'], unit)}")


def _with_interval(score: Score | None) -> Cell | None:
    return Cell(percent(score["value"]), interval_and_chance("accuracy", score)) if score else None
