"""`gaitloop label`."""

import json
from typing import Annotated

from typer import Argument, Context, Option

import gaitloop
from gaitloop.cli import options


def label(
    context: Context,
    source: Annotated[str, Argument(metavar="FILE", help="A recording with an IMU.")],
    as_json: options.Json = False,
    sensor: Annotated[
        str | None, Option(metavar="PLACE", help="The one IMU to use. [default: the best for each job]")
    ] = None,
    onset: Annotated[
        str, Option(metavar="ramp|inflection", help="inflection is the turn study's detector.")
    ] = "ramp",
    rate: options.Rate = None,
    unit: Annotated[str | None, Option(metavar="deg/s|rad/s", help="The gyroscope's unit.")] = None,
) -> None:
    """Find turns, heel strikes, starts and slips in an IMU recording."""
    found = gaitloop.label(**options.arguments(context, "as_json"))
    if as_json:
        print(json.dumps(found, indent=1))
        return
    print(f"Turns: {len(found['turns'])}, from the sensor {found['sensor']!a}")
    for turn in found["turns"]:
        side = "left" if turn["angle_deg"] > 0 else "right"
        discard = f"; the turn study would discard it, as {turn['discard']}" if turn["discard"] else ""
        print(
            f"{turn['onset']:9.2f} s  {abs(turn['angle_deg']):3.0f} degrees {side} "
            f"in {turn['duration']:.1f} s{discard}"
        )
    strikes = found["heel_strikes"]
    print(
        f"Heel strikes: {len(strikes)}"
        + (f", from {strikes[0]:.2f} to {strikes[-1]:.2f} s" if strikes else "")
    )
    for name in ("starts", "slips"):
        print(f"{name.capitalize()}: {', '.join(f'{time:.2f} s' for time in found[name]) or 'none'}")
