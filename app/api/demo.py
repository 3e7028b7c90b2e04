"""`gaitloop demo`."""

from contextlib import closing
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from gaitloop.api.arguments import DeviceLike, SettingChanges, SubjectLike, make_experiment, with_engine
from gaitloop.api.demo_worker import DemoWorker, compile_physics, first_lap, write_first_lap
from gaitloop.api.results import Result
from gaitloop.api.run import write_report_and_video
from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.parameters import fill_doc
from gaitloop.core.settings import merge
from gaitloop.decoders.model import Model
from gaitloop.scenarios.experiments.calibration import check_decoder_exists, collect_calibration, fit
from gaitloop.scenarios.experiments.closed_loop import RunOptions, check_run_options, run_session
from gaitloop.scenarios.experiments.experiment import Experiment, Progress, no_progress
from gaitloop.scenarios.experiments.run_folder import check_out
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scoring.findings import warn_if_trivial
from gaitloop.sim.bodies import engine_name, installed_engines
from gaitloop.vr.options import NO_PANDA3D, has_panda3d

LAPS = 10
"""A lap has one event of each task, and a report draws its charts of scores from 10."""
DEMO_SETTINGS = {
    "summary": "The demo: laps with a start, a turn, an obstacle and a slip, and four decoders at once",
    "subject": {"preset": "strong"},
    "protocol": {"lap": ["gait-start", "turn", "obstacle", "slip"]},
    "parts": {"gait-start": {"protocol": {"interval": [3.0, 5.0]}}},
}


@fill_doc
def demo(
    out: str | Path | None = None,
    *,
    decoder: Any = None,
    subject: SubjectLike = None,
    seed: int = 0,
    body: str | None = None,
    engine: str | None = None,
    view: str = "none",
    device: DeviceLike = None,
    settings: SettingChanges = None,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> Result:
    """Calibrate on a synthetic subject, and walk laps with a start, a turn, an obstacle and a slip.

    The subject is ``"strong"``, a good performer, unless you name another. Ten laps are scored, and the video
    shows the first, with its errors. A `view` runs in real time, so it gets one lap. The setting
    ``protocol.trials`` changes the number. The engine is MuJoCo, the faster one, unless you name another.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    Result
        As from `run`. The folder also has video.mp4.

    Examples
    --------
    >>> import gaitloop
    >>> result = gaitloop.demo("runs/demo")  # doctest: +SKIP
    >>> result.folder / "report.html"  # doctest: +SKIP
    PosixPath('runs/demo/report.html')
    """
    folder = check_out(_free_folder(overwrite) if out is None else out, overwrite)
    settings = with_engine(settings, engine, body)
    defaults = merge(DEMO_SETTINGS, {"protocol.trials": LAPS if view == "none" else 1})
    if "mujoco" in installed_engines():
        defaults = merge(defaults, {"body.engine": "mujoco"})
    experiment = make_experiment(
        "course",
        decoder=decoder,
        subject=subject,
        seed=seed,
        device=device,
        settings=merge(defaults, settings),
    )
    options = RunOptions(body=body, view=view)
    has_physics = body in (None, "physics") and engine_name(experiment.scenario.body) in installed_engines()
    # Checking a physics body would compile it here, and the worker does that meanwhile.
    check_run_options(experiment, replace(options, body="kinematic") if has_physics else options)
    for text in experiment.scenario.channel_notes:
        note(text)
    with closing(DemoWorker()) as worker:
        model = None
        if not experiment.is_oracle:
            check_decoder_exists(experiment)
            if has_physics:
                worker.start(compile_physics, experiment.scenario.body)
            model = fit(experiment, collect_calibration(experiment, progress=progress), progress)
        if worker.is_busy:
            progress("Preparing the body", 0.0)
            # If it failed, the run fails for the same cause, or compiles the body itself.
            worker.wait()
        session = _run_and_write(experiment, model, options, folder, worker, progress, overwrite)
    warn_if_trivial(session.metrics, experiment.decoder_name)
    return Result(session.metrics, session.info, folder)


def _run_and_write(
    experiment: Experiment,
    model: Model | None,
    options: RunOptions,
    folder: Path,
    worker: DemoWorker,
    progress: Progress,
    overwrite: bool,
) -> Session:
    laps, has_video = experiment.scenario.protocol_settings().trials, has_panda3d()
    caption = f"lap 1 of {laps}"

    def start_video() -> None:
        if has_video and not worker.is_busy:
            worker.start(write_first_lap, folder.resolve(), caption)

    def follow(work: str, share: float) -> None:
        # After the second lap, all of the first is on disk.
        if round(share * laps) >= 2:
            start_video()
        progress(work, share)

    session = run_session(experiment, model, options, folder, follow, overwrite)
    if not has_video:
        warn(f"The demo has no video, which {NO_PANDA3D}")
    elif session.event_log.duration:
        start_video()
        start, end = first_lap(session)
        session.info["video_shows"] = (
            f"The video shows {caption}, from {start:.0f} to {end:.0f} s. The scores cover the whole run."
        )
    write_report_and_video(session, folder, None, progress)
    if worker.is_busy:
        progress("Writing the video", 0.0)
        if problem := worker.wait():
            raise GaitloopError(f"The report is in {folder}, but the video is not. {problem}")
    return session


def _free_folder(overwrite: bool) -> Path:
    folders = (Path("runs", "demo" if number == 1 else f"demo-{number}") for number in count(1))
    return next(folder for folder in folders if overwrite or not folder.exists())
