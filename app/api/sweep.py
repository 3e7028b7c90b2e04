"""`gaitloop sweep`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from gaitloop.api.arguments import SettingChanges, SubjectLike, make_experiment
from gaitloop.api.inputs import RecordingLike, as_recording
from gaitloop.api.outputs import protect_inputs
from gaitloop.core.errors import GaitloopError
from gaitloop.core.parameters import fill_doc
from gaitloop.core.settings import merge, normalize_name
from gaitloop.scenarios.experiments.experiment import Progress, no_progress
from gaitloop.scenarios.scoring.findings import trivial_conditions, warn_of
from gaitloop.scenarios.scoring.group_statistics import compare, measures_in, summarise
from gaitloop.scenarios.sweep.conditions import Condition, make_condition
from gaitloop.scenarios.sweep.execution import (
    Cohort,
    Executor,
    ResultRow,
    cohort_seeds,
    run_sweep,
    write_rows,
)
from gaitloop.scenarios.sweep.grid import Variations, combinations, make_grid
from gaitloop.scenarios.sweep.store import check_sweep_out
from gaitloop.streams.overrides import Overrides
from gaitloop.synth.components import Component


@dataclass(frozen=True)
class CohortResult:
    """Each table is a list of dictionaries, which `pandas.DataFrame` takes as it is."""

    rows: list[ResultRow] = field(repr=False)
    """The content of results.csv."""
    summary: list[ResultRow] = field(repr=False)
    """Of a sweep, each condition's mean of each measure. Of a reproduction, reproduction.csv."""
    comparisons: list[ResultRow] = field(repr=False)
    """The content of comparisons.csv."""
    folder: Path | None
    resumed: int
    """The runs that an earlier call had done."""
    cut_short: str
    """Why it ended early, or nothing if it did not."""


@fill_doc
def sweep(
    scenario: str | Path,
    out: str | Path | None = None,
    *,
    subjects: int = 10,
    vary: Variations = None,
    decoder: Any = None,
    subject: SubjectLike = None,
    seed: int = 0,
    body: str | None = None,
    duration: float | None = None,
    delay: float | None = None,
    faults: Sequence[str] = (),
    settings: SettingChanges = None,
    background: RecordingLike | None = None,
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
    progress: Progress = no_progress,
) -> CohortResult:
    """Run every combination of `vary` on the same synthetic people, and compare them in pairs.

    Each run is what `run` gives for that seed, or with `offline`, what `evaluate` gives. A second call
    with the same `out` does only the runs that are missing or failed.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    CohortResult
        ``rows`` (one for each run), ``summary`` (means with 95 % intervals) and ``comparisons``
        (paired tests) are lists of dictionaries, which `pandas.DataFrame` accepts. ``folder``, ``resumed``
        and ``cut_short`` describe the call.

    Examples
    --------
    >>> import gaitloop
    >>> short = {"decoder": "oracle", "body": "kinematic", "duration": 20, "jobs": 1}
    >>> result = gaitloop.sweep("obstacle", subjects=2, vary={"delay": [0, 0.5]}, **short)
    >>> [(row["seed"], row["delay"]) for row in result.rows]
    [(0, 0), (0, 0.5), (1, 0), (1, 0.5)]
    """
    protect_inputs(out, background)
    folder = None if out is None else check_sweep_out(out, overwrite)
    executor, grid = Executor(jobs, scheduler, timeout), make_grid(vary)
    chosen = list(combinations(grid))
    seeds = cohort_seeds(seed, subjects, len(chosen))
    options = {"decoder": decoder, "subject": subject, "body": body, "delay": delay, "duration": duration}
    for name, value in options.items():
        if name in grid and value is not None:
            raise GaitloopError(f"`{name}` is both given and varied. Leave one out.")
    if background is not None:
        background = as_recording(background, Overrides(rate, unit, channels))
    shared = {"faults": faults, "background": background, "components": components}
    conditions: list[Condition] = []
    for labels, values in chosen:
        progress("Checking the conditions", len(conditions) / len(chosen))
        named = {name: values.pop(name, value) for name, value in options.items()}
        conditions.append(_condition(scenario, labels, named, merge(settings or {}, values), offline, shared))
    varied = {key: list(values) for key, values in grid.items()}
    with run_sweep(
        conditions, seeds, folder, executor, overwrite=overwrite, update=update, progress=progress
    ) as cohort:
        comparisons = compare(cohort.rows, varied)
        table = [asdict(comparison) for comparison in comparisons]
        if folder and cohort.rows:
            from gaitloop.report.pages.cohort import write_cohort_report

            progress("Writing the report", 0.0)
            if table:
                write_rows(folder / "comparisons.csv", table)
            write_cohort_report(cohort, varied, comparisons, folder / "report.html")
    if finding := trivial_conditions(cohort.by_condition, list(varied) or ["decoder"]):
        warn_of(finding)
    return CohortResult(cohort.rows, _summary(cohort), table, folder, cohort.resumed, cohort.cut_short)


def _condition(
    scenario: str | Path,
    labels: ResultRow,
    named: ResultRow,
    settings: ResultRow,
    offline: bool,
    shared: dict[str, Any],
) -> Condition:
    body, duration = named.pop("body"), named.pop("duration")
    body = None if body is None else normalize_name(str(body))
    if isinstance(duration, bool) or not isinstance(duration, int | float | None):
        raise GaitloopError(f"`duration` is {duration!r}. Give it in seconds.")
    if offline and body:
        settings, body = settings | {"calibration_body": body}, None
    if isinstance(named["decoder"], int | float | list | dict):
        named["decoder"] = str(named["decoder"])
    experiment = make_experiment(scenario, settings=settings, **named, **shared)
    if offline and (experiment.scenario.faults or experiment.scenario.day):
        raise GaitloopError(
            "Faults and days act on the closed loop alone. Leave them out, or leave out `offline`."
        )
    labels = {"subject": experiment.scenario.subject_name, "decoder": experiment.decoder_name} | labels
    mode: Any = "cross-validation" if offline else "closed loop"
    return make_condition(experiment, labels, mode, body, None if duration is None else float(duration))


def _summary(cohort: Cohort) -> list[ResultRow]:
    measures = measures_in(cohort.rows)
    return [
        {**condition.labels, "measure": measure, **asdict(mean)}
        for condition, rows in zip(cohort.conditions, cohort.by_condition, strict=True)
        for measure in measures
        if (mean := summarise(rows, measure))
    ]
