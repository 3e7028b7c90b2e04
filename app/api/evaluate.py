"""`gaitloop evaluate`."""

from collections.abc import Iterable, Sequence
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
from gaitloop.api.inputs import RecordingLike, as_files
from gaitloop.api.outputs import protect_inputs
from gaitloop.api.results import Result
from gaitloop.core.parameters import fill_doc
from gaitloop.scenarios.experiments.calibration import check_decoder_exists, collect_calibration
from gaitloop.scenarios.experiments.cross_validation import cross_validate
from gaitloop.scenarios.experiments.experiment import InputOptions, Progress, no_progress
from gaitloop.scenarios.experiments.run_folder import check_out, make_folder, write_results
from gaitloop.scenarios.scoring.findings import warn_if_trivial
from gaitloop.streams.overrides import Overrides
from gaitloop.synth.components import Component


@fill_doc
def evaluate(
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
    duration: float | None = None,
    delay: float | None = None,
    background: RecordingLike | None = None,
    components: Sequence[Component] = (),
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    markers: str | None = None,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> Result:
    """Cross-validate a decoder, and score its commands pseudo-online.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    Result
        The scores over all held-out data. ``metrics["folds"]`` has the balanced accuracy of each fold.

    Notes
    -----
    With several files, each is left out in turn. A single recording is cut between trials into as many
    contiguous parts as the setting ``folds`` says. The decoder gets each held-out part 20 ms at a time,
    through the same command rule and command gate as in `run`.

    Examples
    --------
    >>> import gaitloop
    >>> small = {"rate": 128, "montage": "cap8", "protocol.calibration_trials": 3}
    >>> result = gaitloop.evaluate("imagery", decoder="fbcsp", settings=small | {"folds": 3})
    >>> len(result.metrics["folds"])
    3
    """
    files = as_files(files)
    protect_inputs(out, *files, scenario, subject, background)
    folder, overrides = None if out is None else check_out(out, overwrite), Overrides(rate, unit, channels)
    experiment = make_experiment(
        scenario,
        decoder=decoder,
        subject=subject,
        seed=seed,
        device=device,
        settings=with_engine(settings, engine, body),
        calibration_body=body or ("physics" if engine else None),
        delay=delay,
        background=background,
        overrides=overrides,
        components=components,
    )
    if not experiment.is_oracle:
        check_decoder_exists(experiment)
    inputs = InputOptions(events, overrides, markers)
    calibration = collect_calibration(experiment, files, inputs, progress, duration)
    session = cross_validate(experiment, calibration, progress)
    if folder:
        from gaitloop.report.pages.session import write_report

        make_folder(folder, overwrite)
        write_results(folder, session)
        progress("Writing the report", 0.0)
        write_report(session, folder / "report.html")
    warn_if_trivial(session.metrics, experiment.decoder_name)
    return Result(session.metrics, session.info, folder)
