"""`gaitloop evaluate`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from gaitloop.api.arguments import Changes, Channels, Events, make_experiment
from gaitloop.api.inputs import Given, as_files
from gaitloop.api.outputs import spare_inputs
from gaitloop.api.results import Result
from gaitloop.scenarios.experiments.calibration import check_decoder_exists, gather
from gaitloop.scenarios.experiments.cross_validation import cross_validate
from gaitloop.scenarios.experiments.experiment import Intake, Progress, silent
from gaitloop.scenarios.experiments.run_folder import check_out, make_folder, write_results
from gaitloop.streams.overrides import Hints
from gaitloop.synth.components import Component


def evaluate(
    scenario: str | Path,
    files: Given | Iterable[Given] = (),
    out: str | Path | None = None,
    *,
    decoder: Any = None,
    events: Events = None,
    subject: str | Path | None = None,
    seed: int = 0,
    body: str | None = None,
    settings: Changes = None,
    duration: float | None = None,
    delay: float | None = None,
    background: Given | None = None,
    components: Sequence[Component] = (),
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Result:
    """Cross-validated and pseudo-online scores, on files or recordings or else on the synthetic subject."""
    files = as_files(files)
    spare_inputs(out, *files, scenario, subject, background)
    folder, hints = None if out is None else check_out(out, overwrite), Hints(rate, unit, channels)
    experiment = make_experiment(
        scenario,
        decoder=decoder,
        subject=subject,
        seed=seed,
        settings={**(settings or {}), **({"calibration_body": body} if body else {})},
        delay=delay,
        background=background,
        hints=hints,
        components=components,
    )
    if not experiment.is_oracle:
        check_decoder_exists(experiment)
    material = gather(experiment, files, Intake(events, hints), progress, duration)
    session = cross_validate(experiment, material, progress)
    if folder:
        from gaitloop.report.pages.session import write_report

        make_folder(folder, overwrite)
        write_results(folder, session)
        progress("Writing the report", 0.0)
        write_report(session, folder / "report.html")
    return Result(session.metrics, session.info, folder)
