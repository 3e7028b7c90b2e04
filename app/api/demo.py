"""`gaitloop demo`."""

from itertools import count
from pathlib import Path
from typing import Any

from gaitloop.api.arguments import DeviceLike, SettingChanges, SubjectLike, make_experiment, with_engine
from gaitloop.api.demo_video import first_lap
from gaitloop.api.replay import run_title
from gaitloop.api.results import Result
from gaitloop.api.run import write_report_and_video
from gaitloop.core.notices import note, warn
from gaitloop.core.parameters import fill_doc
from gaitloop.core.settings import merge
from gaitloop.scenarios.experiments.calibration import check_decoder_exists, collect_calibration, fit
from gaitloop.scenarios.experiments.closed_loop import RunOptions, check_run_options, run_session
from gaitloop.scenarios.experiments.experiment import Progress, no_progress
from gaitloop.scenarios.experiments.run_folder import check_out
from gaitloop.scenarios.scenario import with_device_table
from gaitloop.scenarios.scoring.findings import warn_if_trivial
from gaitloop.sim.bodies import installed_engines
from gaitloop.vr.options import NO_PANDA3D, has_panda3d

LAPS = 10
"""A lap has one event of each task, and a report draws its charts of scores from 10."""
DEMO_SETTINGS = {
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
        settings=merge(defaults, with_device_table(settings)),
    )
    options, model = RunOptions(body=body, view=view), None
    check_run_options(experiment, options)
    for text in experiment.scenario.channel_notes:
        note(text)
    if not experiment.is_oracle:
        check_decoder_exists(experiment)
        model = fit(experiment, collect_calibration(experiment, progress=progress), progress)
    session = run_session(experiment, model, options, folder, progress, overwrite)
    start, end = first_lap(session)
    lap = f"lap 1 of {experiment.scenario.protocol_settings().trials}"
    camera = "exoskeleton" if has_panda3d() else None
    if camera:
        session.info["video_shows"] = (
            f"The video shows {lap}, from {start:.0f} to {end:.0f} s. The scores cover the whole run."
        )
    else:
        warn(f"The demo has no video, which {NO_PANDA3D}")
    video = {"size": (960, 540), "fps": 20, "titles": [f"{run_title(session.info)}, {lap}"]}
    write_report_and_video(session, folder, camera, progress, start=start, end=end, **video)
    warn_if_trivial(session.metrics, experiment.decoder_name)
    return Result(session.metrics, session.info, folder)


def _free_folder(overwrite: bool) -> Path:
    folders = (Path("runs", "demo" if number == 1 else f"demo-{number}") for number in count(1))
    return next(folder for folder in folders if overwrite or not folder.exists())
