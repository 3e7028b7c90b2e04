"""`gaitloop sweep`."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Exit, Option

import gaitloop
from gaitloop.cli import options, terminal

if TYPE_CHECKING:
    from gaitloop.api.sweep import CohortResult

_MOST_ARMS_PRINTED = 24
_FIGURES = {"measure", "people", "value", "low", "high"}

Subjects = Annotated[int, Option("--subjects", metavar="N", help="Synthetic people, each with a seed.")]
FirstSeed = Annotated[int, Option("--seed", metavar="N", help="The first person's seed.")]
Jobs = Annotated[int | None, Option("--jobs", metavar="N", help="Local processes. [default: every core]")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Update = Annotated[
    bool, Option("--update", help="At --out, keep the runs that still apply and drop the others.")
]


def sweep(
    context: Context,
    scenario: options.Scenario,
    out: options.OutFolder,
    subjects: Subjects = 10,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B",
            help="decoder, subject, body, duration or any setting; A is the reference. Repeatable.",
        ),
    ] = None,
    decoder: options.Decoder = None,
    subject: options.Subject = None,
    seed: FirstSeed = 0,
    body: options.Body = None,
    duration: options.Duration = None,
    delay: options.Delay = None,
    faults: options.Faults = None,
    settings: options.Settings = None,
    background: options.Background = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    offline: Annotated[bool, Option("--offline", help="Cross-validate, and close no loop.")] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    timeout: Annotated[float | None, Option(metavar="S", help="Give up a run that takes longer.")] = None,
    update: Update = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Compare decoders or settings on a synthetic cohort. The same command again resumes it."""
    with terminal.working() as progress:
        result = gaitloop.sweep(**options.arguments(context), progress=progress)
    arms: dict[str, list[dict[str, Any]]] = {}
    for row in result.summary:
        labels = ", ".join(f"{key} {value}" for key, value in row.items() if key not in _FIGURES)
        arms.setdefault(labels, []).append(row)
    print("Synthetic data: means over people, with 95 % intervals")
    for labels, rows in list(arms.items())[:_MOST_ARMS_PRINTED]:
        print(labels.replace("decoder oracle", "decoder oracle (reads ground truth)"))
        for row in rows:
            print(f"  {row['measure']:<25}{row['value']:7.2f}  {interval(row)}".rstrip())
    if len(arms) > _MOST_ARMS_PRINTED:
        print(f"The other {len(arms) - _MOST_ARMS_PRINTED} arms are in the report.")
    conclude(result)


def interval(row: dict[str, Any]) -> str:
    return "" if row["low"] is None else f"({row['low']:.2f} to {row['high']:.2f})"


def conclude(result: "CohortResult") -> None:
    """Say where the results are, and leave with 1 if any run is missing or failed."""
    if result.resumed:
        print(f"Kept {result.resumed} of the runs from before.")
    for name in ("results.csv", "comparisons.csv", "reproduction.csv", "report.html"):
        if result.folder and (result.folder / name).exists():
            print(f"Wrote {result.folder / name}")
    if failed := [row for row in result.rows if row["status"] == "failed"]:
        first = f"The first, seed {failed[0]['seed']} with {failed[0]['decoder']}: {failed[0]['message']}"
        print(f"{len(failed)} of {len(result.rows)} runs failed. {first}", file=sys.stderr)
    if result.cut_short:
        print(f"Cut short: {result.cut_short} Give the same command again to resume.", file=sys.stderr)
    if failed or result.cut_short:
        raise Exit(1)
