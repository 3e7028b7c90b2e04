"""`gaitloop sweep`."""

from typing import TYPE_CHECKING, Any

from typer import Context, Exit

import gaitloop
from gaitloop.cli import options, terminal

if TYPE_CHECKING:
    from gaitloop.api.sweep import CohortResult

_MOST_CONDITIONS_PRINTED = 24
_FIGURES = {"measure", "people", "sessions", "twin", "value", "low", "high"}


def sweep(
    context: Context,
    scenario: str,
    *,
    out: str,
    subjects: int | None = None,
    sessions: int | None = None,
    vary: list[str] | None = None,
    decoder: str | None = None,
    subject: str | None = None,
    seed: int = 0,
    body: str | None = None,
    engine: str | None = None,
    duration: float | None = None,
    delay: float | None = None,
    faults: list[str] | None = None,
    device: str | None = None,
    settings: list[str] | None = None,
    background: str | None = None,
    rate: float | None = None,
    unit: str | None = None,
    channels: str | None = None,
    events: str | None = None,
    source: str | None = None,
    offline: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    update: bool = False,
    overwrite: bool = False,
) -> None:
    """Compare decoders or settings on a synthetic cohort. The same command again resumes it."""
    with terminal.working_with_notes() as progress:
        result = gaitloop.sweep(**options.arguments(context), progress=progress)
    conditions: dict[str, list[dict[str, Any]]] = {}
    for row in result.summary:
        labels = ", ".join(f"{key} {value}" for key, value in row.items() if key not in _FIGURES)
        labels = labels.removeprefix("subject logged, ")
        conditions.setdefault(labels, []).append(row)
    if any(row["subject"] == "logged" for row in result.rows):
        print("Replayed log: one run for each condition")
    else:
        print(f"Synthetic data: means over {_units(result)}, with 95 % intervals")
    for labels, rows in list(conditions.items())[:_MOST_CONDITIONS_PRINTED]:
        print(labels.replace("decoder oracle", "decoder oracle (reads ground truth)"))
        for row in rows:
            print(f"  {row['measure']:<25}{row['value']:7.2f}  {interval(row)}".rstrip())
    if len(conditions) > _MOST_CONDITIONS_PRINTED:
        print(f"The other {len(conditions) - _MOST_CONDITIONS_PRINTED} conditions are in the report.")
    conclude(result)


def _units(result: "CohortResult") -> str:
    twins = {row["twin"] for row in result.rows if row.get("twin")}
    if not twins:
        return "people"
    if not all(row["twin"] for row in result.rows):
        return "people, or for a twin over that one person's sessions"
    if len(twins) == 1 or any(row.get("sessions") for row in result.summary):
        return "the sessions of a twin, which is one person"
    return f"{len(twins)} twins, each one person"


def interval(row: dict[str, Any]) -> str:
    return "" if row["low"] is None else f"({row['low']:.2f} to {row['high']:.2f})"


def conclude(result: "CohortResult") -> None:
    """Print where the results are, and leave with 1 if any run is missing or failed."""
    if result.resumed:
        print(f"Kept {result.resumed} of the runs from before.")
    for name in ("results.csv", "comparisons.csv", "reproduction.csv", "report.html"):
        if result.folder and (result.folder / name).exists():
            print(f"Wrote {result.folder / name}")
    if failed := [row for row in result.rows if row["status"] == "failed"]:
        row = failed[0]
        of_twin = f" of {row['twin']}" if row.get("twin") else ""
        first = f"The first, seed {row['seed']}{of_twin} with {row['decoder']}: {row['message']}"
        terminal.complain(f"{len(failed)} of {len(result.rows)} runs failed. {first}")
    if result.cut_short:
        terminal.complain(f"Cut short: {result.cut_short} Give the same command again to resume.")
    if failed or result.cut_short:
        raise Exit(1)
