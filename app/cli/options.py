"""The options that commands share. A parameter has the name of the public function's argument."""

from typing import Annotated, Any

import typer
from typer import Argument, Option


def _option(name: str, metavar: str, text: str) -> Any:
    return Option(name, metavar=metavar, help=text, show_default=False)


Scenario = Annotated[str, Argument(metavar="SCENARIO", help="A name from `gaitloop list`, or a TOML file.")]
Files = Annotated[
    list[str] | None,
    Argument(metavar="[FILE]...", help="Recordings. With none, the synthetic subject serves."),
]
OutFolder = Annotated[str, Option("--out", metavar="DIR", help="The folder for the results.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results at --out.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Seed = Annotated[
    int, Option("--seed", metavar="N", help="Fixes the synthetic person and all else that is random.")
]
Decoder = Annotated[
    str | None,
    _option("--decoder", "NAME", "A built-in decoder, FILE.py:NAME or module:NAME. [default: auto]"),
]
Subject = Annotated[
    str | None, _option("--subject", "PRESET|FILE", "The synthetic subject. [default: typical]")
]
Body = Annotated[
    str | None, _option("--body", "physics|kinematic", "The kinematic body is faster, and cannot fall.")
]
View = Annotated[str, Option("--view", metavar="none|window|stereo|headset", help="Watch it as it runs.")]
Camera = Annotated[str | None, _option("--camera", "exoskeleton|first", "From outside, or through the eyes.")]
Sway = Annotated[bool, Option("--sway/--no-sway", help="Let the first-person view sway with the steps.")]
Video = Annotated[bool, Option("--video", help="Also write video.mp4.")]
Realtime = Annotated[bool, Option("--realtime", help="Keep to the wall clock.")]
Duration = Annotated[float | None, _option("--duration", "S", "Seconds of signal.")]
Delay = Annotated[float | None, _option("--delay", "S", "Seconds added to every command.")]
Events = Annotated[str | None, _option("--events", "MARKER=LABEL,...", "Such as T0=rest,T2=imagery.")]
Settings = Annotated[
    list[str] | None,
    _option("--set", "KEY=VALUE", "Any scenario setting, such as protocol.trials=3. Repeatable."),
]
Faults = Annotated[
    list[str] | None,
    _option(
        "--fault",
        "KIND:at=S,...",
        "dropout, jitter, delay, drift, outage, loose, railed or slow_decoder, with at, duration, size and "
        "channel. Repeatable.",
    ),
]
Background = Annotated[
    str | None, _option("--background", "FILE", "Real resting EEG under the synthetic signals.")
]
Rate = Annotated[float | None, _option("--rate", "HZ", "The sampling rate, where the source does not say.")]
Unit = Annotated[str | None, _option("--unit", "UNIT", "uV, mV, V, or a count's size such as 0.02235uV.")]
Channels = Annotated[
    str | None, _option("--channels", "A,B,...", "The channels' names, in the source's order.")
]
Markers = Annotated[str | None, _option("--markers", "NAME", "The LSL marker stream, if there are several.")]
Imu = Annotated[str | None, _option("--imu", "NAME", "The LSL stream of the IMUs, if there are several.")]
Timeout = Annotated[float, Option("--timeout", metavar="S", help="Seconds to wait for a stream to appear.")]
LabNetwork = Annotated[bool, Option("--lab-network", help="Let LSL discovery reach beyond this machine.")]


def arguments(context: typer.Context, *left_out: str) -> dict[str, Any]:
    """The command's parameters as the public function's arguments."""
    from gaitloop.core.settings import parse_assignments

    given = {name: value for name, value in context.params.items() if name not in left_out}
    if given.pop("lab_network", False):
        from gaitloop.streams.lsl import liblsl

        liblsl.configure(lab_network=True)
    if "settings" in given:
        given["settings"] = parse_assignments(given["settings"] or ())
    return {name: value for name, value in given.items() if value is not None}
