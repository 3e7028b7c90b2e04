"""`gaitloop evaluate`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from gaitloop.api.arguments import Channels, Events, SettingChanges, make_experiment
from gaitloop.api.inputs import RecordingLike, as_files
from gaitloop.api.outputs import protect_inputs
from gaitloop.api.results import Result
from gaitloop.scenarios.experiments.calibration import check_decoder_exists, collect_calibration
from gaitloop.scenarios.experiments.cross_validation import cross_validate
from gaitloop.scenarios.experiments.experiment import InputOptions, Progress, no_progress
from gaitloop.scenarios.experiments.run_folder import check_out, make_folder, write_results
from gaitloop.streams.overrides import Overrides
from gaitloop.synth.components import Component


def evaluate(
    scenario: str | Path,
    files: RecordingLike | Iterable[RecordingLike] = (),
    out: str | Path | None = None,
    *,
    decoder: Any = None,
    events: Events = None,
    subject: str | Path | None = None,
    seed: int = 0,
    body: str | None = None,
    settings: SettingChanges = None,
    duration: float | None = None,
    delay: float | None = None,
    background: RecordingLike | None = None,
    components: Sequence[Component] = (),
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> Result:
    """Cross-validated and pseudo-online scores, on files or recordings or else on the synthetic subject."""
    files = as_files(files)
    protect_inputs(out, *files, scenario, subject, background)
    folder, overrides = None if out is None else check_out(out, overwrite), Overrides(rate, unit, channels)
    experiment = make_experiment(
        scenario,
        decoder=decoder,
        subject=subject,
        seed=seed,
        settings={**(settings or {}), **({"calibration_body": body} if body else {})},
        delay=delay,
        background=background,
        overrides=overrides,
        components=components,
    )
    if not experiment.is_oracle:
        check_decoder_exists(experiment)
    calibration = collect_calibration(experiment, files, InputOptions(events, overrides), progress, duration)
    session = cross_validate(experiment, calibration, progress)
    if folder:
        from gaitloop.report.pages.session import write_report

        make_folder(folder, overwrite)
        write_results(folder, session)
        progress("Writing the report", 0.0)
        write_report(session, folder / "report.html")
    return Result(session.metrics, session.info, folder)
