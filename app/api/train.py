"""`gaitloop vr`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gaitloop.api.arguments import (
    Channels,
    DeviceLike,
    SettingChanges,
    SubjectLike,
    make_experiment,
    with_engine,
)
from gaitloop.api.results import Result
from gaitloop.api.run import write_report_and_video
from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note
from gaitloop.core.parameters import fill_doc
from gaitloop.core.settings import merge
from gaitloop.report.pages.training_summary import write_summary
from gaitloop.scenarios.experiments.closed_loop import RunOptions
from gaitloop.scenarios.experiments.experiment import Experiment, InputOptions, Progress, no_progress
from gaitloop.scenarios.experiments.run_folder import check_out
from gaitloop.scenarios.scenario import Scenario
from gaitloop.scenarios.scoring.findings import warn_if_trivial
from gaitloop.scenarios.subject_basis import find_twin, twin_record
from gaitloop.scenarios.training.progress import (
    PROGRESS_FILE,
    Schedule,
    TrainingProgress,
    read_progress,
)
from gaitloop.scenarios.training.session_part import run_session_part
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.overrides import Overrides
from gaitloop.synth.settings.presets import load_subject
from gaitloop.vr.options import require_panda3d


@fill_doc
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
    subject: SubjectLike = None,
    seed: int | None = None,
    body: str = "kinematic",
    engine: str | None = None,
    sway: bool = True,
    video: bool = False,
    delay: float | None = None,
    faults: Sequence[str] = (),
    device: DeviceLike = None,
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
    """Guide a participant, or the synthetic subject, through a session of gait imagery training.

    A session has a signal check, open-loop trials, a fit, and closed-loop trials. Each call that resumes it
    adds a session part.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    Result
        ``metrics`` is of this session part, and ``metrics["training"]`` of the whole session. The folder is a
        run folder that also has training.json, decoder.model and summary.html.

    Examples
    --------
    >>> import gaitloop
    >>> small = {"rate": 128, "montage": "cap8", "protocol.calibration_trials": 3}
    >>> short = small | {"protocol.periods": 1, "protocol.trials": 1}
    >>> result = gaitloop.train("day-1", view="none", decoder="fbcsp", rest=0, settings=short)
    >>> result.metrics["training"]["trials"]
    4
    """
    if lab_network:
        liblsl.configure(lab_network=True)
    if video:
        require_panda3d("A video")
    if resume and overwrite:
        raise GaitloopError("`resume` keeps a session and `overwrite` replaces it. Give one of them.")
    if not (resume or overwrite) and (Path(out).expanduser() / PROGRESS_FILE).exists():
        raise GaitloopError(f"{out} already holds a session. Add `resume=True`, or choose another `out`.")
    folder = check_out(out, overwrite or resume)
    earlier = read_progress(folder) if resume else None
    if earlier and decoder is None and ":" in (name := str(earlier.scenario.get("decoder", {}).get("name"))):
        raise GaitloopError(f"Resuming never imports code that a file names. Add `decoder={name!r}`.")
    asked = {"participant": participant, "check": check, "block": block, "rest": rest, "refit": refit}
    schedule = (earlier.schedule if earlier else Schedule()).changed(
        {name: value for name, value in asked.items() if value is not None}, "The session"
    )
    earlier = earlier and _with_twin_found(earlier, subject, folder)
    base: Any = scenario or (Scenario.parse(earlier.scenario, PROGRESS_FILE) if earlier else "imagery")
    experiment = make_experiment(
        base,
        decoder=decoder,
        subject=subject,
        seed=(earlier.seed if earlier else 0) if seed is None else seed,
        device=device,
        settings=with_engine(settings, engine, body),
        delay=delay,
        faults=faults,
    )
    if earlier:
        _refuse_changes(earlier, experiment, schedule)
    for text in experiment.scenario.channel_notes if source is None else ():
        note(text)
    inputs = InputOptions(overrides=Overrides(rate, unit, channels), timeout=timeout)
    options = RunOptions(source, inputs, body=body, view=view, sway=sway, publish=publish)
    session = run_session_part(experiment, options, schedule, folder, earlier, attended, progress, overwrite)
    write_summary(folder, session)
    write_report_and_video(session, folder, "exoskeleton" if video else None, progress)
    warn_if_trivial(session.metrics, experiment.decoder_name)
    return Result(session.metrics, session.info, folder)


def _with_twin_found(earlier: TrainingProgress, subject: SubjectLike, folder: Path) -> TrainingProgress:
    """A session goes on only with the twin that began it, which may have moved."""
    if not (record := (earlier.subject_basis or {}).get("twin")):
        return earlier
    given = load_subject(subject).twin if subject else ""
    if given and twin_record(given)["sha256"] != record.get("sha256"):
        raise GaitloopError(
            f"The session was begun with the twin {record.get('name')}, and {given} is another or was fitted "
            "again. Give that twin as `subject`, or start a new session."
        )
    path = given or find_twin(
        record,
        str(earlier.scenario.get("subject", {}).get("preset")),
        (folder, folder.parent, Path()),
        "The session was begun with",
        "Give a copy of that twin as `subject`, or start a new session.",
    )
    return earlier.model_copy(update={"scenario": merge(earlier.scenario, {"subject.preset": path})})


def _refuse_changes(earlier: TrainingProgress, experiment: Experiment, schedule: Schedule) -> None:
    """Trials under different settings are not one session. The decoder is fitted again, so it may change."""
    before, now = (
        each.model_dump() | ({"subject": each.subject_values()} if each.subject_settings().twin else {})
        for each in (Scenario.parse(earlier.scenario, PROGRESS_FILE), experiment.scenario)
    )
    before, now = before | earlier.schedule.model_dump(), now | schedule.model_dump()
    before, now = before | {"seed": earlier.seed}, now | {"seed": experiment.seed}
    if changed := [
        name for name in before if before[name] != now[name] and name not in ("decoder", "faults")
    ]:
        raise GaitloopError(
            f"The session was begun with other settings for: {', '.join(changed)}. "
            "Leave them out with `resume`, and the stored ones are used."
        )
