"""`gaitloop synth` and `gaitloop stream`."""

from contextlib import suppress
from typing import Annotated

from typer import Argument, Context, Option

import gaitloop
from gaitloop.cli import options, terminal

Session = Annotated[
    int, Option(metavar="N", help="Another session of the same person. 0 is the calibration's.")
]


def synth(
    context: Context,
    scenario: options.Scenario,
    out: Annotated[str, Option(metavar="FILE", help="A .fif, .vhdr, .edf or .xdf file.")],
    duration: options.Duration = None,
    subject: options.Subject = None,
    seed: options.Seed = 0,
    session: Session = 0,
    body: options.Body = None,
    settings: options.Settings = None,
    background: options.Background = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a labelled synthetic recording."""
    with terminal.working() as progress:
        recording = gaitloop.synthesize(**options.arguments(context), progress=progress)
    print(
        f"Wrote {out}: synthetic, {len(recording.channels)} channels, {recording.duration:.0f} s "
        f"at {recording.rate:g} Hz, {len(recording.events)} events"
    )


def stream(
    context: Context,
    source: Annotated[str, Argument(metavar="FILE|SCENARIO", help="A recording, or a scenario's subject.")],
    name: Annotated[str, Option("--name", metavar="NAME", help="The stream's name.")],
    speed: Annotated[float, Option(metavar="X", help="Times as fast as recorded.")] = 1.0,
    wait: Annotated[
        bool | None, Option("--wait/--no-wait", help="Start at the first consumer. [default: files do]")
    ] = None,
    duration: options.Duration = None,
    faults: options.Faults = None,
    follow: Annotated[
        str | None, Option(metavar="NAME", help="A marker stream whose cues to act on.")
    ] = None,
    events: options.Events = None,
    subject: options.Subject = None,
    seed: options.Seed = 0,
    session: Session = 1,
    settings: options.Settings = None,
    background: options.Background = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    lab_network: options.LabNetwork = False,
) -> None:
    """Play a recording on LSL, or be a synthetic amplifier. Ctrl-C ends it."""
    with suppress(KeyboardInterrupt):
        with terminal.working() as progress:
            played = gaitloop.stream(**options.arguments(context), progress=progress)
        print(f"Played {played:.0f} s on {name}")
