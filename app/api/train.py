"""`gaitloop vr`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gaitloop.api.arguments import Changes, Channels, make_experiment
from gaitloop.api.results import Result
from gaitloop.api.run import present
from gaitloop.core.errors import GaitloopError
from gaitloop.scenarios.experiments.closed_loop import Plan
from gaitloop.scenarios.experiments.experiment import Experiment, Intake, Progress, silent
from gaitloop.scenarios.experiments.run_folder import check_out
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scenario import Scenario
from gaitloop.scenarios.training.progress import (
    DIARY,
    SUMMARY,
    Diary,
    Schedule,
    closed_loop_scores,
    days_of,
    read_diary,
    stored_sittings,
)
from gaitloop.scenarios.training.session_part import run_sitting
from gaitloop.streams.overrides import Hints


def train(
    out: str | Path,
    *,
    source: str | None = None,
    participant: str | None = None,
    view: str = "window",
    resume: bool = False,
    attended: bool = True,
    check: float | None = None,
    block: int | None = None,
    rest: float | None = None,
    refit: bool | None = None,
    scenario: str | Path | None = None,
    decoder: Any = None,
    subject: str | Path | None = None,
    seed: int | None = None,
    body: str = "kinematic",
    sway: bool = True,
    video: bool = False,
    delay: float | None = None,
    faults: Sequence[str] = (),
    settings: Changes = None,
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    publish: str | None = None,
    timeout: float = 10.0,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Result:
    """Guide a person on `lsl:NAME`, or the synthetic subject, through a session of gait imagery training.

    `check` and `rest` are the least seconds of the signal check (10) and of a break (30), and `block` the
    trials between breaks (5). `resume` goes on after the last completed trial, with the session's settings.
    `Result.metrics` is of this sitting, and its `training` of the whole session.
    """
    if resume and overwrite:
        raise GaitloopError("--resume keeps a session and --overwrite replaces it. Give one of them.")
    if not (resume or overwrite) and (Path(out).expanduser() / DIARY).exists():
        raise GaitloopError(f"{out} already holds a session. Add --resume, or choose another --out.")
    folder = check_out(out, overwrite or resume)
    earlier = read_diary(folder) if resume else None
    if earlier and decoder is None and ":" in (own := str(earlier.scenario.get("decoder", {}).get("name"))):
        raise GaitloopError(f"A stored session never runs code by itself. Name it again: --decoder {own}")
    asked = {"participant": participant, "check": check, "block": block, "rest": rest, "refit": refit}
    schedule = (earlier.schedule if earlier else Schedule()).changed(
        {name: value for name, value in asked.items() if value is not None}, "The session"
    )
    base: Any = scenario or (Scenario.parse(earlier.scenario, DIARY) if earlier else "imagery")
    experiment = make_experiment(
        base,
        decoder=decoder,
        subject=subject,
        seed=(earlier.seed if earlier else 0) if seed is None else seed,
        settings=settings,
        delay=delay,
        faults=faults,
    )
    if earlier:
        _refuse_changes(earlier, experiment, schedule)
    intake = Intake(hints=Hints(rate, unit, channels), timeout=timeout)
    plan = Plan(source, intake, body=body, view=view, sway=sway, publish=publish)
    session = run_sitting(experiment, plan, schedule, folder, earlier, attended, progress, overwrite)
    _write_page(folder, read_diary(folder))
    present(session, folder, "exoskeleton" if video else None, progress)
    return Result(session.metrics, session.info, folder)


def write_summary(folder: Path, session: Session) -> list[Path]:
    """Score a stored session again and write its summary, if the folder holds one."""
    if "training" not in session.info or not (folder / DIARY).exists():
        return []
    diary = read_diary(folder)
    sittings = [*stored_sittings(folder, diary, diary.sittings - 1).values(), session]
    scores = closed_loop_scores(session.tasks[0], [sitting.journal for sitting in sittings])
    _write_page(folder, diary.saved(folder, closed_loop=scores))
    return [folder / SUMMARY]


def _write_page(folder: Path, diary: Diary) -> None:
    from gaitloop.report.pages.training import write_training_summary

    write_training_summary(diary, days_of(folder, diary), folder / SUMMARY)


def _refuse_changes(earlier: Diary, experiment: Experiment, schedule: Schedule) -> None:
    """Trials under different settings are not one session. The decoder is fitted anew, so it may change."""
    before = Scenario.parse(earlier.scenario, DIARY).model_dump() | earlier.schedule.model_dump()
    now = experiment.scenario.model_dump() | schedule.model_dump()
    before, now = before | {"seed": earlier.seed}, now | {"seed": experiment.seed}
    if changed := [
        name for name in before if before[name] != now[name] and name not in ("decoder", "faults")
    ]:
        raise GaitloopError(
            f"The session was begun with other settings for: {', '.join(changed)}. "
            "Leave them out with --resume, and its own are used."
        )
