"""`gaitloop run`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gaitloop.api.arguments import (
    Channels,
    DeviceLike,
    Events,
    SettingChanges,
    SubjectLike,
    make_experiment,
    with_engine,
)
from gaitloop.api.inputs import RecordingLike, as_source
from gaitloop.api.outputs import protect_inputs
from gaitloop.api.results import Result
from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import Body, Source
from gaitloop.core.notices import warn
from gaitloop.core.parameters import fill_doc
from gaitloop.core.settings import dotted, merge
from gaitloop.decoders.model import Model, load_model
from gaitloop.scenarios.experiments.calibration import check_decoder_exists, collect_calibration, fit
from gaitloop.scenarios.experiments.closed_loop import RunOptions, check_run_options, run_session
from gaitloop.scenarios.experiments.experiment import Experiment, InputOptions, Progress, no_progress
from gaitloop.scenarios.experiments.log_reading import with_log
from gaitloop.scenarios.experiments.run_folder import check_out, load_session
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.scoring.findings import warn_if_trivial
from gaitloop.scenarios.subject_basis import find_twin
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.overrides import Overrides
from gaitloop.synth.components import Component
from gaitloop.vr.options import require_panda3d


@fill_doc
def run(
    scenario: str | Path,
    out: str | Path | None = None,
    *,
    model: Model | str | Path | None = None,
    source: RecordingLike | Source | Callable[..., Source] | None = None,
    decoder: Any = None,
    duration: float | None = None,
    events: Events = None,
    subject: SubjectLike = None,
    seed: int | None = None,
    body: str | Body | Callable[..., Body] | None = None,
    engine: str | None = None,
    view: str = "none",
    camera: str | None = None,
    sway: bool = True,
    video: bool = False,
    realtime: bool = False,
    drive: bool = False,
    delay: float | None = None,
    faults: Sequence[str] = (),
    device: DeviceLike = None,
    settings: SettingChanges = None,
    background: RecordingLike | None = None,
    components: Sequence[Component] = (),
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    cues: bool = False,
    markers: str | None = None,
    imu: str | None = None,
    publish: str | None = None,
    timeout: float = 10.0,
    lab_network: bool = False,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> Result:
    """Run the closed loop on the synthetic subject, a recording or a live stream.

    Every 20 ms the body moves, the source gives its new samples, the decoder decides, and its commands go
    through the command gate and the supervisor to the body.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    Result
        The folder gets run.json, metrics.json, events.tsv, session.xdf and report.html.
        If the run was interrupted, or its stream or decoder failed, `Result.cut_short` says why.

    Notes
    -----
    If the model was calibrated on a synthetic subject, `seed` and `subject` default to those of the model.
    The run then has the same person with new noise. A twin is known by its content: it is looked for where it
    was, beside the model, and in the current folder.

    Examples
    --------
    >>> import gaitloop
    >>> small = {"rate": 128, "montage": "cap8", "protocol.calibration_trials": 3}
    >>> result = gaitloop.run("imagery", decoder="fbcsp", body="kinematic", duration=60, settings=small)
    >>> result.metrics["duration_s"]
    60.0
    >>> 0 <= result.metrics["balanced_accuracy"] <= 1
    True
    """
    if lab_network:
        liblsl.configure(lab_network=True)
    source = as_source(source)
    protect_inputs(out, source, model, scenario, subject, background)
    folder, overrides = None if out is None else check_out(out, overwrite), Overrides(rate, unit, channels)
    if video and folder is None:
        raise GaitloopError("A video is written into the run folder. Give `out` too.")
    if video:
        require_panda3d("A video")
    settings = with_engine(settings, engine, body)
    if model is not None and isinstance(decoder, str) and decoder.strip().lower().startswith("log:"):
        raise GaitloopError("A log holds the decisions already, so it needs no `model`. Leave one out.")
    model, seed, settings = model_defaults(scenario, model, decoder, subject, seed, settings, source is None)
    experiment = make_experiment(
        scenario,
        decoder=model.decoder_name if model else decoder,
        subject=subject,
        seed=seed or 0,
        device=device,
        settings=settings,
        delay=delay,
        faults=faults,
        background=background,
        overrides=overrides,
        components=components,
    )
    inputs = InputOptions(events, overrides, markers, imu, timeout)
    protect_inputs(out, experiment.log_file)
    experiment = with_log(experiment, source, inputs)
    options = RunOptions(source, inputs, duration, body, view, camera, sway, realtime, drive, cues, publish)
    check_run_options(experiment, options)
    check_model_settings(model, experiment)
    model = model or _calibrated(experiment, options, progress)
    session = run_session(experiment, model, options, folder, progress, overwrite)
    if folder:
        write_report_and_video(session, folder, (camera or "exoskeleton") if video else None, progress)
    warn_if_trivial(session.metrics, experiment.decoder_name)
    return Result(session.metrics, session.info, folder)


def model_defaults(
    scenario: str | Path,
    model: Model | str | Path | None,
    decoder: Any,
    subject: SubjectLike,
    seed: int | None,
    settings: SettingChanges,
    is_synthetic: bool,
) -> tuple[Model | None, int | None, SettingChanges]:
    """The loaded model, and the seed and settings that give its person, unless another was chosen."""
    near = [Path()]
    if isinstance(model, str | Path):
        near.insert(0, Path(model).expanduser().parent)
        model = load_model(model, decoder)
    if model and "subject" in model.notes:
        seed = model.seed if seed is None else seed
        given = dotted(merge({}, settings or {}))
        is_chosen = subject is not None or "subject.preset" in given or "subject" in given
        if not is_chosen and load_scenario(scenario, settings).subject_name == "typical":
            settings = merge(_subject_of(model, near, is_synthetic), settings or {})
    return model, seed, settings


def check_model_settings(model: Model | None, experiment: Experiment) -> None:
    asked = experiment.scenario.decoder_settings
    if model and asked and merge(model.settings, asked) != model.settings:
        raise GaitloopError(
            f"The model was calibrated with other settings for {', '.join(asked)}. "
            "Calibrate again with them, or leave them out."
        )


def write_report_and_video(session: Session, folder: Path, camera: Any, progress: Progress) -> None:
    """Write a stored run's report, and with a `camera`, its video."""
    from gaitloop.report.pages.session import write_report

    progress("Writing the report", 0.0)
    stored = replace(
        load_session(folder),
        info=session.info | {"video": bool(camera or session.info.get("video_shows"))},
        metrics=session.metrics,
    )
    try:
        write_report(stored, folder / "report.html")
    except OSError as error:
        warn(f"No report could be written ({error.strerror}). Try `gaitloop.replay({str(folder)!r})` later.")
        return
    if camera and stored.body:
        from gaitloop.api.replay import replay

        replay(folder, video=True, camera=camera, progress=progress)


def _subject_of(model: Model, near: Sequence[Path], is_needed: bool) -> dict[str, Any]:
    """The changes that give a scenario the model's subject. A run on another source needs no twin."""
    values, twin = model.notes["subject"], model.notes.get("twin")
    if not twin:
        return {"subject": values}
    if not is_needed:
        return {}
    remedy = "Put a copy of that twin beside the model, calibrate again, or choose a `subject`."
    path = find_twin(twin, str(values["preset"]), near, "The model was calibrated on", remedy)
    return {"subject": values | {"preset": path}}


def _calibrated(experiment: Experiment, options: RunOptions, progress: Progress) -> Model | None:
    if experiment.is_oracle or experiment.command_stream or experiment.log:
        return None
    check_decoder_exists(experiment)
    warn_of_synthetic_calibration(options)
    return fit(experiment, collect_calibration(experiment, progress=progress), progress)


def warn_of_synthetic_calibration(options: RunOptions) -> None:
    if options.source is not None:
        warn(
            "With no `model` the decoder is calibrated on the synthetic subject, and fits nobody else. "
            "For a real person, make a model with `gaitloop.calibrate`."
        )
