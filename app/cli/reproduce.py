"""`gaitloop reproduce`."""

from typing import Annotated

from typer import Context, Option

import gaitloop
from gaitloop.cli import options, terminal
from gaitloop.cli import sweep as sweeping


def reproduce(
    context: Context,
    out: options.OutFolder,
    subjects: sweeping.Subjects = 10,
    studies: Annotated[
        list[str] | None,
        Option("--study", metavar="NAME", help="Only imagery, turn, turn90, obstacle or slip. Repeatable."),
    ] = None,
    seed: sweeping.FirstSeed = 0,
    body: options.Body = None,
    settings: options.Settings = None,
    jobs: sweeping.Jobs = None,
    scheduler: sweeping.Scheduler = None,
    update: sweeping.Update = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Set the five studies' figures beside a synthetic cohort's. The same command again resumes it."""
    with terminal.working() as progress:
        result = gaitloop.reproduce(**options.arguments(context), progress=progress)
    print("Synthetic data, and no replication. The population was tuned to the fitted rows.")
    print(f"{'study':<10}{'measure':<29}{'fitted':<7}{'published':>9}{'simulated':>11}")
    for row in result.summary:
        simulated = "" if row["simulated"] is None else f"{row['simulated']:11.3f}  {sweeping.interval(row)}"
        line = f"{row['study']:<10}{row['measure']:<29}{row['fitted']:<7}{row['published']:9.3f}{simulated}"
        print(line.rstrip())
    sweeping.conclude(result)
