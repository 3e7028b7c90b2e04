"""Every condition on every person: distributing the runs, storing their outcomes, and the results table."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

from gaitloop.core.errors import GaitloopError
from gaitloop.scenarios.experiments.experiment import LONGEST_RUN, Progress, no_progress
from gaitloop.scenarios.experiments.run_folder import write_table
from gaitloop.scenarios.scoring.group_statistics import TWIN
from gaitloop.scenarios.sweep import cluster
from gaitloop.scenarios.sweep.conditions import Condition
from gaitloop.scenarios.sweep.processes import MOST_JOBS, Batch, run_locally, usable_cores
from gaitloop.scenarios.sweep.runs import FAILED, Outcome, SweepRun
from gaitloop.scenarios.sweep.store import RunKey, open_store

MOST_RUNS = 100_000
HEADLINES = (
    "balanced_accuracy",
    "command_accuracy",
    "true_positive_rate",
    "false_positives_per_min",
    "unwanted_share",
    "missed_share",
    "latency_s",
    "events",
    "falls",
    "collisions",
    "distance_m",
    "duration_s",
)

ResultRow = dict[str, Any]


@dataclass(frozen=True)
class Executor:
    """Where the runs are done."""

    jobs: int | None = None
    """Local processes. Without it, one for each core."""
    scheduler: Any = None
    """A Dask scheduler's address, a cluster or a client."""
    timeout: float | None = None
    """Seconds on the wall clock after which a run is given up."""

    def __post_init__(self) -> None:
        if self.jobs is not None and not 1 <= self.jobs <= MOST_JOBS:
            raise GaitloopError(
                f"`jobs` is {self.jobs}. Give 1 to {MOST_JOBS}, or leave it out for every core."
            )
        if self.jobs is not None and self.scheduler is not None:
            raise GaitloopError("With `scheduler`, the cluster's workers do the runs. Leave out `jobs`.")
        if isinstance(self.scheduler, str) and not self.scheduler.strip():
            raise GaitloopError("`scheduler` is empty. Give an address such as tcp://HOST:PORT.")
        if self.timeout is not None and not 0 < self.timeout <= LONGEST_RUN:
            raise GaitloopError(f"`timeout` is {self.timeout:g}. Give seconds, above 0 and up to a day.")


@dataclass(frozen=True)
class TwinConditions:
    """One twin of a folder, in each of the sweep's conditions."""

    conditions: Sequence[Condition]
    seed_offset: int


@dataclass(frozen=True)
class Cohort:
    conditions: Sequence[Condition]
    """With a folder of twins, those of the first."""
    seeds: range
    """People of a preset, or sessions of a twin."""
    by_condition: list[list[ResultRow]]
    """The finished runs of each condition. All rows have the same keys; None is not measured."""
    resumed: int
    """The runs that an earlier call had done."""
    cut_short: str
    twins: Sequence[TwinConditions] = ()
    """Those of a folder."""

    @cached_property
    def rows(self) -> list[ResultRow]:
        """By a folder's twin, then by seed, and then by condition."""
        rows = chain.from_iterable(self.by_condition)
        return sorted(rows, key=lambda row: (row[TWIN] if self.twins else "", row["seed"]))

    @property
    def every_condition(self) -> list[Condition]:
        return [each for twin in self.twins for each in twin.conditions] or list(self.conditions)

    def labels_of(self, condition: Condition) -> ResultRow:
        """What all runs of the condition share. For a folder, the subject is that folder."""
        if len(self.twins) < 2:
            return condition.labels
        shared = {key: value for key, value in condition.labels.items() if key != TWIN}
        return shared | {"subject": str(Path(shared["subject"]).parent)}

    @property
    def is_one_twin(self) -> bool:
        """Whether, in some condition, all runs are sessions of one person."""
        return len(self.twins) < 2 and any(TWIN in each.labels for each in self.conditions)

    @property
    def failed(self) -> list[ResultRow]:
        return [row for row in self.rows if row["status"] == FAILED]


def cohort_seeds(seed: int, subjects: int, conditions: int, offset: int = 0) -> range:
    """`offset` is the most that is later added to a seed."""
    if subjects < 1:
        raise GaitloopError(f"`subjects` is {subjects}. Give 1 or more.")
    if subjects * conditions > MOST_RUNS:
        raise GaitloopError(
            f"The sweep has {subjects * conditions:,} runs, and the limit is {MOST_RUNS:,}. "
            "Give fewer subjects or values, or split it with `seed`."
        )
    if not 0 <= seed <= 2**63 - subjects - offset:
        raise GaitloopError(f"The seed is {seed}. Give a whole number from 0 to 2**63 - {subjects + offset}.")
    return range(seed, seed + subjects)


@contextmanager
def run_sweep(
    conditions: Sequence[Condition],
    seeds: range,
    folder: Path | None,
    executor: Executor,
    *,
    overwrite: bool = False,
    update: bool = False,
    progress: Progress = no_progress,
    twins: Sequence[TwinConditions] = (),
) -> Iterator[Cohort]:
    """Do the runs that the folder lacks, and write results.csv. The folder stays locked inside the block."""
    planned = [
        [SweepRun(condition, seed + each.seed_offset) for condition in each.conditions]
        for each in twins or [TwinConditions(conditions, 0)]
        for seed in seeds
    ]
    runs = {run.key: run for run in chain.from_iterable(planned)}
    with ExitStack() as stack:
        client = None
        if executor.scheduler is not None:
            client = stack.enter_context(cluster.connect(executor.scheduler))
        workers = cluster.count_threads(client) if client else executor.jobs or usable_cores()
        store = stack.enter_context(open_store(folder, runs, overwrite, update))
        outcomes = store.completed()
        resumed, cut_short = len(outcomes), ""
        batches = make_batches([run for key, run in runs.items() if key not in outcomes], workers)
        finished = (
            cluster.run_on_cluster(client, batches, executor.timeout)
            if client
            else run_locally(batches, workers, executor.timeout)
        )
        try:
            with closing(finished):
                progress(_progress_text(len(outcomes), len(runs)), resumed / len(runs))
                for run, outcome in finished:
                    store.add(run, outcome)
                    outcomes[run.key] = outcome
                    progress(_progress_text(len(outcomes), len(runs)), len(outcomes) / len(runs))
        except KeyboardInterrupt:
            cut_short = "It was interrupted."
        except ConnectionAbortedError as error:
            cut_short = str(error)
        cohort = Cohort(conditions, seeds, _rows(planned, outcomes), resumed, cut_short, twins)
        if folder and cohort.rows:
            write_rows(folder / "results.csv", cohort.rows)
        yield cohort


def make_batches(runs: Sequence[SweepRun], workers: int) -> list[Batch]:
    """Runs that share a calibration stay together, unless that would leave workers idle."""
    groups: dict[tuple[int, str], list[SweepRun]] = {}
    for run in runs:
        groups.setdefault((run.seed, run.condition.recording_key), []).append(run)
    pieces = max(1, workers // max(1, len(groups)))
    batches: list[Batch] = []
    for group in groups.values():
        group.sort(key=lambda run: run.condition.model_key)
        size = math.ceil(len(group) / pieces)
        batches += [group[start : start + size] for start in range(0, len(group), size)]
    return batches


def write_rows(path: Path, rows: Sequence[ResultRow]) -> None:
    write_table(path, list(rows[0]), (list(row.values()) for row in rows))


def _progress_text(done: int, total: int) -> str:
    return f"{done:,} of {total:,} runs done"


def _rows(planned: Sequence[Sequence[SweepRun]], outcomes: dict[RunKey, Outcome]) -> list[list[ResultRow]]:
    """`planned` has, for each person or session, a run in each condition."""
    other_measures = sorted(
        {name for outcome in outcomes.values() for name in outcome} - {"status", "message"}
    )
    labels = (name for run in planned[0] for name in run.condition.labels)
    blank = dict.fromkeys(("seed", *labels, "status", *HEADLINES, *other_measures, "message"))
    return [
        [
            blank | outcomes[run.key] | run.condition.labels | {"seed": run.seed}
            for run in of_condition
            if run.key in outcomes
        ]
        for of_condition in zip(*planned, strict=True)
    ]
