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
    from gaitloop.scenarios.sweep.reproduction import NO_EVIDENCE

    with terminal.working_with_notes() as progress:
        result = gaitloop.reproduce(**options.arguments(context), progress=progress)
    print("Synthetic data, and no replication. Task signals were sized to the fitted rows.")
    if any(row.get("twin") for row in result.rows):
        print("The subject is one twin, so the intervals are over one person's sessions.")
    print(f"{'study':<10}{'measure':<29}{'fitted':<7}{'published':>9}{'null':>8}{'simulated':>11}")
    for row in result.summary:
        line = f"{row['study']:<10}{row['measure']:<29}{row['fitted']:<7}{row['published']:9.3f}"
        if row["simulated"] is not None:
            null = "" if row["null"] is None else f"{row['null']:.3f}"
            line += f"{null:>8}{row['simulated']:11.3f}  {interval(row):<17}"
            line += " no evidence" * row["caveat"].startswith(NO_EVIDENCE)
        print(line.rstrip())
    print("null: the same with no task signal in the brain. A row that it meets too is no evidence.")
    print("Read each row with its caveat in reproduction.csv or the report.")
    conclude(result)
