"""`gaitloop label`."""

import json

from typer import Context

import gaitloop
from gaitloop.cli import options


def label(
    context: Context,
    source: str,
    *,
    as_json: bool = False,
    sensor: str | None = None,
    onset: str = "ramp",
    rate: float | None = None,
    unit: str | None = None,
) -> None:
    """Find turns, heel strikes, starts and slips in an IMU recording."""
    found = gaitloop.label(**options.arguments(context, "as_json"))
    found["notes"] = list(map(options.with_flags, found["notes"]))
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
