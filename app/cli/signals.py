"""`gaitloop synth` and `gaitloop stream`."""

from contextlib import suppress

from typer import Context

import gaitloop
from gaitloop.cli import options, terminal


def synthesize(
    context: Context,
    scenario: str,
    *,
    out: str,
    duration: float | None = None,
    subject: str | None = None,
    seed: int = 0,
    session: int = 0,
    body: str | None = None,
    engine: str | None = None,
    device: str | None = None,
    settings: list[str] | None = None,
    background: str | None = None,
    rate: float | None = None,
    unit: str | None = None,
    channels: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write a labelled synthetic recording."""
    with terminal.little_garbage_collection(), terminal.working_with_notes() as progress:
        recording = gaitloop.synthesize(**options.arguments(context), progress=progress)
    print(
        f"Wrote {out}: synthetic, {len(recording.channels)} channels, {recording.duration:.0f} s "
        f"at {recording.rate:g} Hz, {len(recording.events)} events"
    )


def stream(
    context: Context,
    source: str,
    *,
    name: str,
    speed: float = 1.0,
    wait: bool | None = None,
    duration: float | None = None,
    faults: list[str] | None = None,
    follow: str | None = None,
    events: str | None = None,
    subject: str | None = None,
    seed: int = 0,
    session: int = 1,
    device: str | None = None,
    settings: list[str] | None = None,
    background: str | None = None,
    rate: float | None = None,
    unit: str | None = None,
    channels: str | None = None,
    markers: str | None = None,
    lab_network: bool = False,
) -> None:
    """Play a recording on LSL, or be a synthetic amplifier. Ctrl-C ends it."""
    with suppress(KeyboardInterrupt):
        with terminal.working_with_notes() as progress:
            played = gaitloop.stream(**options.arguments(context), progress=progress)
        print(f"Played {played:.0f} s on {name}")
