"""`gaitloop sweep`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from gaitloop.api.arguments import Changes, make_experiment
from gaitloop.api.inputs import Given, as_recording
from gaitloop.api.outputs import spare_inputs
from gaitloop.core.errors import GaitloopError
from gaitloop.core.settings import fold, merge
from gaitloop.scenarios.experiments.experiment import Progress, silent
from gaitloop.scenarios.scoring.group_statistics import compare, measures_in, summarise
from gaitloop.scenarios.sweep.conditions import Arm, make_arm
from gaitloop.scenarios.sweep.execution import Cohort, Row, Workforce, cohort_seeds, conduct, write_rows
from gaitloop.scenarios.sweep.grid import Variations, combinations, make_grid
from gaitloop.scenarios.sweep.store import check_sweep_out
from gaitloop.streams.overrides import Hints
from gaitloop.synth.components import Component


@dataclass(frozen=True)
class CohortResult:
    """Each table is a list of dictionaries, which `pandas.DataFrame` takes as it is."""

    rows: list[Row] = field(repr=False)
    """The content of results.csv."""
    summary: list[Row] = field(repr=False)
    """Of a sweep, each arm's mean of each measure. Of a reproduction, the content of reproduction.csv."""
    comparisons: list[Row] = field(repr=False)
    """The content of comparisons.csv."""
    folder: Path | None
    resumed: int
    """The runs that an earlier call had done."""
    cut_short: str
    """Why it ended early, or nothing if it did not."""


def sweep(
    scenario: str | Path,
    out: str | Path | None = None,
    *,
    subjects: int = 10,
    vary: Variations = None,
    decoder: Any = None,
    subject: str | Path | None = None,
    seed: int = 0,
    body: str | None = None,
    duration: float | None = None,
    delay: float | None = None,
    faults: Sequence[str] = (),
    settings: Changes = None,
    background: Given | None = None,
    components: Sequence[Component] = (),
    rate: float | None = None,
    unit: str | None = None,
    channels: str | Sequence[str] | None = None,
    offline: bool = False,
    jobs: int | None = None,
    scheduler: Any = None,
    timeout: float | None = None,
    update: bool = False,
    overwrite: bool = False,
    progress: Progress = silent,
) -> CohortResult:
    """Run every combination of `vary` on the same people, whose seeds count up from `seed`.

    Each run is what `run` gives for that seed, or with `offline`, what `evaluate` gives. Calling it again
    with the same `out` does only the runs that are missing or failed.
    """
    spare_inputs(out, background)
    folder = None if out is None else check_sweep_out(out, overwrite)
    workforce, grid = Workforce(jobs, scheduler, timeout), make_grid(vary)
    chosen = list(combinations(grid))
    seeds = cohort_seeds(seed, subjects, len(chosen))
    options = {"decoder": decoder, "subject": subject, "body": body, "delay": delay, "duration": duration}
    for name, value in options.items():
        if name in grid and value is not None:
            raise GaitloopError(f"{name} is both given and varied. Leave out --{name}.")
    if background is not None:
        background = as_recording(background, Hints(rate, unit, channels))
    shared = {"faults": faults, "background": background, "components": components}
    arms: list[Arm] = []
    for labels, values in chosen:
        progress("Checking the arms", len(arms) / len(chosen))
        named = {name: values.pop(name, value) for name, value in options.items()}
        arms.append(_arm(scenario, labels, named, merge(settings or {}, values), offline, shared))
    varied = {key: list(values) for key, values in grid.items()}
    with conduct(
        arms, seeds, folder, workforce, overwrite=overwrite, update=update, progress=progress
    ) as cohort:
        comparisons = compare(cohort.rows, varied)
        table = [asdict(comparison) for comparison in comparisons]
        if folder and cohort.rows:
            from gaitloop.report.pages.cohort import write_cohort_report

            progress("Writing the report", 0.0)
            if table:
                write_rows(folder / "comparisons.csv", table)
            write_cohort_report(cohort, varied, comparisons, folder / "report.html")
    return CohortResult(cohort.rows, _summary(cohort), table, folder, cohort.resumed, cohort.cut_short)


def _arm(
    scenario: str | Path, labels: Row, named: Row, settings: Row, offline: bool, shared: dict[str, Any]
) -> Arm:
    body, duration = named.pop("body"), named.pop("duration")
    body = None if body is None else fold(str(body))
    if isinstance(duration, bool) or not isinstance(duration, int | float | None):
        raise GaitloopError(f"duration is {duration!r}. Give it in seconds.")
    if offline and body:
        settings, body = settings | {"calibration_body": body}, None
    if isinstance(named["decoder"], int | float | list | dict):
        named["decoder"] = str(named["decoder"])
    experiment = make_experiment(scenario, settings=settings, **named, **shared)
    if offline and (experiment.scenario.faults or experiment.scenario.day):
        raise GaitloopError("Faults and days act on the closed loop alone. Leave them out, or --offline.")
    labels = {"subject": experiment.scenario.subject_name, "decoder": experiment.decoder_name} | labels
    mode: Any = "cross-validation" if offline else "closed loop"
    return make_arm(experiment, labels, mode, body, None if duration is None else float(duration))


def _summary(cohort: Cohort) -> list[Row]:
    measures = measures_in(cohort.rows)
    return [
        {**arm.labels, "measure": measure, **asdict(mean)}
        for arm, rows in zip(cohort.arms, cohort.by_arm, strict=True)
        for measure in measures
        if (mean := summarise(rows, measure))
    ]
