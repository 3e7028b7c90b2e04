"""`gaitloop calibrate`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from tempfile import mkdtemp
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
from gaitloop.api.inputs import RecordingLike, as_files
from gaitloop.api.outputs import check_file_out, protect_inputs
from gaitloop.core.errors import GaitloopError
from gaitloop.core.parameters import fill_doc
from gaitloop.decoders.model import Model
from gaitloop.scenarios.experiments.calibration import (
    CalibrationSet,
    File,
    check_decoder_exists,
    collect_calibration,
    fit,
)
from gaitloop.scenarios.experiments.closed_loop import RunOptions
from gaitloop.scenarios.experiments.experiment import (
    Experiment,
    InputOptions,
    Progress,
    no_progress,
)
from gaitloop.scenarios.experiments.live_calibration import record_calibration
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.liblsl import stream_name
from gaitloop.streams.overrides import Overrides
from gaitloop.synth.components import Component


@fill_doc
def calibrate(
    scenario: str | Path,
    files: RecordingLike | Iterable[RecordingLike] = (),
    out: str | Path | None = None,
    *,
    decoder: Any = None,
    events: Events = None,
    subject: SubjectLike = None,
    seed: int = 0,
    body: str | None = None,
    engine: str | None = None,
    device: DeviceLike = None,
    settings: SettingChanges = None,
    background: RecordingLike | None = None,
    components: Sequence[Component] = (),
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    duration: float | None = None,
    cues: bool | None = None,
    view: str | None = None,
    markers: str | None = None,
    imu: str | None = None,
    timeout: float = 10.0,
    lab_network: bool = False,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> Model:
    """Fit a decoder on recordings, on a live stream or on the synthetic subject.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    Model
        One fitted decoder for each task of the scenario, with the channels and the rate that it needs.

    Notes
    -----
    On a stream, the trials are recorded to an .xdf file beside `out`, so that a failed fit loses nothing.

    Examples
    --------
    >>> import gaitloop
    >>> small = {"rate": 128, "montage": "cap8", "protocol.calibration_trials": 3}
    >>> model = gaitloop.calibrate("imagery", out="imagery.model", decoder="fbcsp", settings=small)
    >>> model.rate, list(model.decoders)
    (128.0, ['imagery'])
    """
    if lab_network:
        liblsl.configure(lab_network=True)
    files, overrides = as_files(files), Overrides(rate, unit, channels)
    protect_inputs(out, *files, scenario, subject, background)
    path = None if out is None else check_file_out(out, overwrite)
    experiment = make_experiment(
        scenario,
        decoder=decoder,
        subject=subject,
        seed=seed,
        device=device,
        settings=with_engine(settings, engine, body),
        calibration_body=body or ("physics" if engine else None),
        background=background,
        overrides=overrides,
        components=components,
    )
    check_decoder_exists(experiment)
    inputs = InputOptions(events, overrides, markers, imu, timeout)
    calibration = obtain_calibration(
        experiment, files, inputs, duration, cues, view, path, overwrite, progress
    )
    model = fit(experiment, calibration, progress)
    if path:
        model.save(check_file_out(path, overwrite))
    return model


def obtain_calibration(
    experiment: Experiment,
    files: Sequence[File],
    inputs: InputOptions,
    duration: float | None,
    cues: bool | None,
    view: str | None,
    out: Path | None,
    overwrite: bool,
    progress: Progress,
) -> CalibrationSet:
    """From files, the synthetic subject or a stream. A stream's trials are kept beside the file `out`."""
    if not any(map(stream_name, files)):
        return collect_calibration(experiment, files, inputs, progress, duration)
    if len(files) > 1:
        raise GaitloopError("Calibrate on one stream, or on files. Its .xdf file can then join other files.")
    cues = inputs.events is None and inputs.markers is None if cues is None else cues
    options = RunOptions(files[0], inputs, duration, view=view or ("window" if cues else "none"), cues=cues)
    kept = out or Path(mkdtemp(prefix="gaitloop-")) / "calibration"
    return record_calibration(experiment, options, check_file_out(f"{kept}.xdf", overwrite), progress)
