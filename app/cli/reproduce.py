"""`gaitloop reproduce`."""

from typer import Context

import gaitloop
from gaitloop.cli import options, terminal
from gaitloop.cli.sweep import conclude, interval


def reproduce(
    context: Context,
    *,
    out: str,
    subjects: int = 10,
    studies: list[str] | None = None,
    seed: int = 0,
    body: str | None = None,
    engine: str | None = None,
    settings: list[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    update: bool = False,
    overwrite: bool = False,
) -> None:
    """Set the five studies' figures beside a synthetic cohort's. The same command again resumes it."""
    with terminal.working_with_notes() as progress:
        result = gaitloop.reproduce(**options.arguments(context), progress=progress)
    print("Synthetic data, and no replication. Task signals were sized to the fitted rows.")
    if any(row.get("twin") for row in result.rows):
        print("The subject is one twin, so the intervals are over one person's sessions.")
    print(f"{'study':<10}{'measure':<29}{'fitted':<7}{'published':>9}{'simulated':>11}")
    for row in result.summary:
        simulated = "" if row["simulated"] is None else f"{row['simulated']:11.3f}  {interval(row)}"
        line = f"{row['study']:<10}{row['measure']:<29}{row['fitted']:<7}{row['published']:9.3f}{simulated}"
        print(line.rstrip())
    conclude(result)
