"""`gaitloop vr`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gaitloop.api.arguments import Channels, SettingChanges, make_experiment
from gaitloop.api.results import Result
from gaitloop.api.run import present
from gaitloop.core.errors import GaitloopError
from gaitloop.scenarios.experiments.closed_loop import RunOptions
from gaitloop.scenarios.experiments.experiment import Experiment, InputOptions, Progress, no_progress
from gaitloop.scenarios.experiments.run_folder import check_out
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scenario import Scenario
from gaitloop.scenarios.training.progress import (
    PROGRESS_FILE,
    SUMMARY_FILE,
    Schedule,
    TrainingProgress,
    closed_loop_scores,
    participant_sessions,
    read_progress,
    stored_parts,
)
from gaitloop.scenarios.training.session_part import run_session_part
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.overrides import Overrides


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
    settings: SettingChanges = None,
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    publish: str | None = None,
    timeout: float = 10.0,
    lab_network: bool = False,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> Result:
    """Guide a person on `lsl:NAME`, or the synthetic subject, through a session of gait imagery training.

    `check` and `rest` are the least seconds of the signal check (10) and of a break (30), and `block` the
    trials between breaks (5). `resume` goes on after the last completed trial, with the session's settings.
    `Result.metrics` is of this sitting, and its `training` of the whole session.
    """
    if lab_network:
        liblsl.configure(lab_network=True)
    if resume and overwrite:
        raise GaitloopError("--resume keeps a session and --overwrite replaces it. Give one of them.")
    if not (resume or overwrite) and (Path(out).expanduser() / PROGRESS_FILE).exists():
        raise GaitloopError(f"{out} already holds a session. Add --resume, or choose another --out.")
    folder = check_out(out, overwrite or resume)
    earlier = read_progress(folder) if resume else None
    if earlier and decoder is None and ":" in (own := str(earlier.scenario.get("decoder", {}).get("name"))):
        raise GaitloopError(f"A stored session never runs code by itself. Name it again: --decoder {own}")
    asked = {"participant": participant, "check": check, "block": block, "rest": rest, "refit": refit}
    schedule = (earlier.schedule if earlier else Schedule()).changed(
        {name: value for name, value in asked.items() if value is not None}, "The session"
    )
    base: Any = scenario or (Scenario.parse(earlier.scenario, PROGRESS_FILE) if earlier else "imagery")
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
    inputs = InputOptions(overrides=Overrides(rate, unit, channels), timeout=timeout)
    options = RunOptions(source, inputs, body=body, view=view, sway=sway, publish=publish)
    session = run_session_part(experiment, options, schedule, folder, earlier, attended, progress, overwrite)
    _write_page(folder, read_progress(folder))
    present(session, folder, "exoskeleton" if video else None, progress)
    return Result(session.metrics, session.info, folder)


def write_summary(folder: Path, session: Session) -> list[Path]:
    """Score a stored session again and write its summary, if the folder holds one."""
    if "training" not in session.info or not (folder / PROGRESS_FILE).exists():
        return []
    training_progress = read_progress(folder)
    sittings = [*stored_parts(folder, training_progress, training_progress.sittings - 1).values(), session]
    scores = closed_loop_scores(session.tasks[0], [sitting.event_log for sitting in sittings])
    _write_page(folder, training_progress.saved(folder, closed_loop=scores))
    return [folder / SUMMARY_FILE]


def _write_page(folder: Path, training_progress: TrainingProgress) -> None:
    from gaitloop.report.pages.training import write_training_summary

    write_training_summary(
        training_progress, participant_sessions(folder, training_progress), folder / SUMMARY_FILE
    )


def _refuse_changes(earlier: TrainingProgress, experiment: Experiment, schedule: Schedule) -> None:
    """Trials under different settings are not one session. The decoder is fitted anew, so it may change."""
    before = Scenario.parse(earlier.scenario, PROGRESS_FILE).model_dump() | earlier.schedule.model_dump()
    now = experiment.scenario.model_dump() | schedule.model_dump()
    before, now = before | {"seed": earlier.seed}, now | {"seed": experiment.seed}
    if changed := [
        name for name in before if before[name] != now[name] and name not in ("decoder", "faults")
    ]:
        raise GaitloopError(
            f"The session was begun with other settings for: {', '.join(changed)}. "
            "Leave them out with --resume, and its own are used."
        )
