"""`gaitloop twin`."""

from collections.abc import Iterator
from textwrap import wrap

from typer import Context

import gaitloop
from gaitloop.cli import inputs, options, terminal
from gaitloop.core.processes.command_line import command_line

_WIDTH = 110
_MEASURES = {"true_positive_rate": ", true positive rate", "false_positives_per_min": ", false positives/min"}


def fit_twin(
    context: Context,
    scenario: str,
    files: list[str] | None = None,
    *,
    out: str,
    source: str | None = None,
    decoder: str | None = None,
    events: str | None = None,
    subject: str | None = None,
    seed: int = 0,
    body: str | None = None,
    engine: str | None = None,
    settings: list[str] | None = None,
    background: str | None = None,
    rate: float | None = None,
    unit: str | None = None,
    channels: str | None = None,
    duration: float | None = None,
    cues: bool | None = None,
    view: str | None = None,
    markers: str | None = None,
    imu: str | None = None,
    timeout: float = 10.0,
    lab_network: bool = False,
    overwrite: bool = False,
) -> None:
    """Fit a synthetic subject to one person's recordings, and compare the two."""
    every = (*(files or ()), *([source] if source else ()))
    with terminal.working() as progress:
        twin = gaitloop.fit_twin(
            files=every, **options.arguments(context, "files", "source"), progress=progress
        )
    inputs.print_used(twin.origin["used"])
    inputs.print_safely(_summary(twin))
    words = ["gaitloop", "run", scenario, "--subject", str(twin.path), *_montage(settings)]
    print(f"Try: {command_line([*words, '--out', f'runs/{twin.path.stem}'])}")


def _montage(settings: list[str] | None) -> list[str]:
    """A twin that was fitted to a chosen montage is run with it."""
    return [word for each in settings or () if each.strip().startswith("montage") for word in ("--set", each)]


def _summary(twin: "gaitloop.Twin") -> Iterator[str]:
    yield from _wrapped(f"Fitted: {'; '.join(twin.fitted)}.")
    yield from _wrapped(f"Assumed: {'; '.join(twin.assumed)}.")
    for task, trust in twin.trust.items():
        rows = [row for row in twin.scores if row["task"] == task]
        names = [row["design"] + _MEASURES.get(row["measure"], "") for row in rows]
        title = f"{task}: balanced accuracy"
        width = max(map(len, [title, *names])) + 2
        yield from ("", f"{title:<{width + 2}}Person   Twin")
        for name, row in zip(names, rows, strict=True):
            yield f"  {name:<{width}}{row['person']:6.2f} {row['twin']:6.2f}"
        yield from _wrapped(f"Trust: {trust['verdict']}. {trust['text']}")
        places = [f"{place}: {verdict}" for place, verdict in twin.confounds[task].items()]
        yield f"Task signal at {'; at '.join(places)}."
    if count := len(twin.warnings):
        yield f"See the {count} warnings above." if count > 1 else "See the warning above."
    origin = ", ".join(twin.origin.get("files", ["the synthetic subject"]))
    yield from ("", f"Wrote {twin.path}: {len(twin.channels)} channels, from {origin}")
    if twin.report:
        yield f"Wrote {twin.report}, which shows a few seconds of the EEG"


def _wrapped(text: str) -> list[str]:
    return wrap(text, _WIDTH, subsequent_indent="  ")
