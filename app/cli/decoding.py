"""`gaitloop calibrate` and `gaitloop evaluate`."""

from typing import Annotated

from typer import Context, Option

import gaitloop
from gaitloop.cli import options, terminal


def calibrate(
    context: Context,
    scenario: options.Scenario,
    out: Annotated[str, Option(metavar="MODEL", help="The model file to write.")],
    files: options.Files = None,
    source: Annotated[str | None, Option(metavar="lsl:NAME", help="Calibrate on a live stream.")] = None,
    decoder: options.Decoder = None,
    events: options.Events = None,
    subject: options.Subject = None,
    seed: options.Seed = 0,
    body: options.Body = None,
    settings: options.Settings = None,
    background: options.Background = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    duration: options.Duration = None,
    cues: Annotated[
        bool | None, Option("--cues/--no-cues", help="Cue the person on a stream. [default: unless --events]")
    ] = None,
    view: Annotated[
        str | None, Option(metavar="none|window|stereo|headset", help="Where cues show. [default: window]")
    ] = None,
    markers: options.Markers = None,
    imu: options.Imu = None,
    timeout: options.Timeout = 10.0,
    lab_network: options.LabNetwork = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Fit a decoder on files, a live stream or the synthetic subject."""
    every = (*(files or ()), *([source] if source else ()))
    with terminal.working() as progress:
        model = gaitloop.calibrate(
            files=every, **options.arguments(context, "files", "source"), progress=progress
        )
    origin = ", ".join(model.notes.get("files", ["the synthetic subject"]))
    print(
        f"Wrote {out}: {model.decoder_name} for {model.scenario}, on {len(model.channels)} channels at "
        f"{model.rate:g} Hz, from {origin}"
    )


def evaluate(
    context: Context,
    scenario: options.Scenario,
    out: options.OutFolder,
    files: options.Files = None,
    decoder: options.Decoder = None,
    events: options.Events = None,
    subject: options.Subject = None,
    seed: options.Seed = 0,
    body: options.Body = None,
    settings: options.Settings = None,
    duration: options.Duration = None,
    delay: options.Delay = None,
    background: options.Background = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Cross-validate a decoder, and score its commands pseudo-online."""
    with terminal.working() as progress:
        result = gaitloop.evaluate(**options.arguments(context), progress=progress)
    terminal.summarise(result)
