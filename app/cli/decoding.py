"""`gaitloop calibrate` and `gaitloop evaluate`."""

from typer import Context

import gaitloop
from gaitloop.cli import inputs, options, terminal


def calibrate(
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
    device: str | None = None,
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
    """Fit a decoder on files, a live stream or the synthetic subject."""
    every = (*(files or ()), *([source] if source else ()))
    with terminal.working() as progress:
        model = gaitloop.calibrate(
            files=every, **options.arguments(context, "files", "source"), progress=progress
        )
    inputs.print_used(model.notes["used"])
    origin = ", ".join(model.notes.get("files", ["the synthetic subject"]))
    if twin := model.notes.get("twin"):
        origin = f"the twin {twin['name']}"
    print(
        f"Wrote {out}: {model.decoder_name} for {model.scenario}, on {len(model.channels)} channels at "
        f"{model.rate:g} Hz, from {origin}"
    )


def evaluate(
    context: Context,
    scenario: str,
    files: list[str] | None = None,
    *,
    out: str,
    decoder: str | None = None,
    events: str | None = None,
    subject: str | None = None,
    seed: int = 0,
    body: str | None = None,
    engine: str | None = None,
    device: str | None = None,
    settings: list[str] | None = None,
    duration: float | None = None,
    delay: float | None = None,
    background: str | None = None,
    rate: float | None = None,
    unit: str | None = None,
    channels: str | None = None,
    markers: str | None = None,
    overwrite: bool = False,
) -> None:
    """Cross-validate a decoder, and score its commands pseudo-online."""
    with terminal.working() as progress:
        result = gaitloop.evaluate(**options.arguments(context), progress=progress)
    inputs.print_used(result.info["used"])
    terminal.summarise(result)
