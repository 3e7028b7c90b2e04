"""`gaitloop sweep`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from gaitloop.api.arguments import (
    DeviceLike,
    Events,
    SettingChanges,
    SubjectLike,
    make_experiment,
    with_engine,
)
from gaitloop.api.inputs import RecordingLike, as_file, as_recording
from gaitloop.api.outputs import protect_inputs
from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.parameters import fill_doc
from gaitloop.core.settings import merge, normalize_name
from gaitloop.scenarios.experiments.experiment import InputOptions, Progress, no_progress
from gaitloop.scenarios.experiments.log_reading import with_log
from gaitloop.scenarios.scenario import subject_folder, with_device_table
from gaitloop.scenarios.scoring.findings import trivial_conditions, warn_of
from gaitloop.scenarios.scoring.group_statistics import TWIN, as_row, compare, measures_in, summarise
from gaitloop.scenarios.sweep.conditions import Condition, make_condition
from gaitloop.scenarios.sweep.execution import (
    Cohort,
    Executor,
    ResultRow,
    TwinConditions,
    cohort_seeds,
    run_sweep,
    write_rows,
)
from gaitloop.scenarios.sweep.grid import Grid, Variations, combinations, make_grid
from gaitloop.scenarios.sweep.store import check_sweep_out
from gaitloop.scenarios.sweep.twin_cohort import MOST_SEED_OFFSET, Member, cohort_members
from gaitloop.streams.overrides import Overrides
from gaitloop.synth.components import Component

_USUAL_SEEDS = 10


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
    subjects: int | None = None,
    sessions: int | None = None,
    vary: Variations = None,
    decoder: Any = None,
    subject: SubjectLike = None,
    seed: int = 0,
    body: str | None = None,
    engine: str | None = None,
    duration: float | None = None,
    delay: float | None = None,
    faults: Sequence[str] = (),
    device: DeviceLike = None,
    settings: SettingChanges = None,
    background: RecordingLike | None = None,
    components: Sequence[Component] = (),
    rate: float | None = None,
    unit: str | None = None,
    channels: str | Sequence[str] | None = None,
    events: Events = None,
    source: RecordingLike | None = None,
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

    Notes
    -----
    A twin is one person, whatever the number of its `sessions`. In a folder of twins, each twin's sessions
    are averaged before any statistic. With a single twin, intervals and tests are over its sessions:
    ``people`` is then 1, ``sessions`` counts them, and no size of a study is given.

    A decoder ``log:FILE`` is one recorded session, so each condition has one run and no interval.

    Examples
    --------
    >>> import gaitloop
    >>> short = {"decoder": "oracle", "body": "kinematic", "duration": 20, "jobs": 1}
    >>> result = gaitloop.sweep("obstacle", subjects=2, vary={"delay": [0, 0.5]}, **short)
    >>> [(row["seed"], row["delay"]) for row in result.rows]
    [(0, 0), (0, 0.5), (1, 0), (1, 0.5)]
    """
    protect_inputs(out, background, source)
    settings, cues = with_device_table(settings), None if source is None else as_file(source)
    folder = None if out is None else check_sweep_out(out, overwrite)
    executor, grid = Executor(jobs, scheduler, timeout), make_grid(vary)
    chosen = list(combinations(grid))
    options = {"decoder": decoder, "subject": subject, "body": body, "delay": delay, "duration": duration}
    options["device"] = device
    for name, value in options.items():
        if name in grid and value is not None:
            raise GaitloopError(f"`{name}` is both given and varied. Leave one out.")
    if engine is not None and "body.engine" in grid:
        raise GaitloopError("`engine` is both given and varied. Leave one out.")
    settings = with_engine(settings, engine, body)
    if background is not None:
        background = as_recording(background, Overrides(rate, unit, channels))
    shared = {"faults": faults, "background": background, "components": components}
    members = _members(scenario, subject, settings or {}, grid, subjects)
    count = _count_seeds(subjects, sessions, bool(members))
    seeds = cohort_seeds(seed, count, len(chosen) * max(1, len(members)), MOST_SEED_OFFSET * bool(members))

    def conditions_of(given: SubjectLike, own_labels: ResultRow) -> list[Condition]:
        made: list[Condition] = []
        for labels, values in chosen:
            progress("Checking the conditions", len(made) / len(chosen))
            named = {name: values.get(name, value) for name, value in (options | {"subject": given}).items()}
            changes = merge(settings or {}, {key: values[key] for key in values if key not in options})
            made.append(
                _condition(scenario, own_labels | labels, named, changes, offline, shared, (cues, events))
            )
        return made

    twins = [
        TwinConditions(conditions_of(each.path, {TWIN: each.path.stem}), each.seed_offset) for each in members
    ]
    conditions = twins[0].conditions if twins else conditions_of(subject, {})
    if any(each.experiment.log for each in conditions):
        seeds = _seeds_of_log(conditions, seeds, subjects, subject is not None or "subject" in grid)
        protect_inputs(out, *(each.experiment.log_file for each in conditions))
    if sessions is not None and not all(each.twin for each in conditions):
        raise GaitloopError("`sessions` is for twins. With a preset each seed is a person: give `subjects`.")
    _warn_of_other_channels(twins)
    varied = {key: list(values) for key, values in grid.items()}
    with run_sweep(
        conditions,
        seeds,
        folder,
        executor,
        overwrite=overwrite,
        update=update,
        progress=progress,
        twins=twins,
    ) as cohort:
        comparisons = compare(cohort.rows, varied)
        table = list(map(asdict if cohort.is_one_twin else as_row, comparisons))
        if folder and cohort.rows:
            from gaitloop.report.pages.cohort import write_cohort_report

            progress("Writing the report", 0.0)
            if table:
                write_rows(folder / "comparisons.csv", table)
            write_cohort_report(cohort, varied, comparisons, folder / "report.html")
    if finding := trivial_conditions(cohort.by_condition, list(varied) or ["decoder"]):
        warn_of(finding)
    return CohortResult(cohort.rows, _summary(cohort), table, folder, cohort.resumed, cohort.cut_short)


def _members(
    scenario: str | Path, subject: SubjectLike, settings: Mapping[str, Any], grid: Grid, subjects: int | None
) -> list[Member]:
    """The twins, if the subject is a folder."""
    for value in grid.get("subject", {}).values():
        if folder := subject_folder(scenario, {"subject.preset": value}):
            raise GaitloopError(
                f"{folder} is a folder of twins, which is a cohort and cannot be a value of `vary`. "
                "Give it as `subject`, with one sweep for each folder."
            )
    changes = merge(settings, {"subject.preset": subject} if subject else {})
    folder = None if "subject" in grid else subject_folder(scenario, changes)
    return cohort_members(folder, subjects) if folder else []


def _count_seeds(subjects: int | None, sessions: int | None, is_folder: bool) -> int:
    if sessions is None:
        return 1 if is_folder else _USUAL_SEEDS if subjects is None else subjects
    if sessions < 1:
        raise GaitloopError(f"`sessions` is {sessions}. Give 1 or more.")
    if not is_folder and subjects not in (None, 1):
        raise GaitloopError(
            "`subjects` and `sessions` go together only for a folder of twins. Give `subjects` for a preset, "
            "and `sessions` for one twin."
        )
    return sessions


def _seeds_of_log(
    conditions: Sequence[Condition], seeds: range, subjects: int | None, has_subject: bool
) -> range:
    if not all(each.experiment.log for each in conditions):
        raise GaitloopError(
            "A log and a decoder of EEG share no session to compare. Give each its own sweep."
        )
    if has_subject:
        raise GaitloopError("A log has its own person. Leave out `subject`.")
    if (subjects or 1) > 1:
        note("A log is one session of one person, so `subjects` is taken as 1.")
    return seeds[:1]


def _warn_of_other_channels(twins: Sequence[TwinConditions]) -> None:
    for conditions in zip(*(each.conditions for each in twins), strict=True):
        caps = {frozenset(each.channels): each for each in reversed(conditions)}
        if len(caps) > 1:
            named = " and ".join(
                f"{each.labels[TWIN]} on {len(each.channels)}" for each in [*caps.values()][:2]
            )
            warn(
                f"The twins run on different channels, such as {named}, so their scores also differ by their "
                "caps. To compare people, set `montage` to channels that all of them have."
            )
            return


def _condition(
    scenario: str | Path,
    labels: ResultRow,
    named: ResultRow,
    settings: ResultRow,
    offline: bool,
    shared: dict[str, Any],
    of_log: tuple[Any, Events],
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
    if experiment.log_file:
        if offline:
            raise GaitloopError("A log has no EEG to cross-validate on. Leave out `offline`.")
        experiment = with_log(experiment, of_log[0], InputOptions(of_log[1]))
    elif of_log[0] is not None or of_log[1]:
        raise GaitloopError(
            "In a sweep, `source` and `events` go with `decoder='log:FILE.tsv'`. Leave them out."
        )
    log, device = experiment.log, experiment.scenario.device.label
    for text in log.notes if log else ():
        note(text)
    own = {
        "subject": "logged" if log else experiment.scenario.subject_name,
        "decoder": experiment.decoder_name,
    }
    has_device = log or device != "ideal" or any(key.startswith("device") for key in labels)
    labels = own | ({"device": device} if has_device else {}) | labels
    mode: Any = "cross-validation" if offline else "closed loop"
    return make_condition(experiment, labels, mode, body, None if duration is None else float(duration))


def _summary(cohort: Cohort) -> list[ResultRow]:
    measures = measures_in(cohort.rows)
    return [
        {**cohort.labels_of(condition), "measure": measure, **as_row(mean)}
        for condition, rows in zip(cohort.conditions, cohort.by_condition, strict=True)
        for measure in measures
        if (mean := summarise(rows, measure))
    ]
