"""`gaitloop inspect`."""

import json
from collections import Counter
from typing import Any

from typer import Context

import gaitloop
from gaitloop.cli import inputs, options, terminal

_MOST_LABELS = 30
_COLUMNS = {"offset_uv": "offset µV", "band_uv": "1-40 Hz µV", "mains_uv": "mains µV"}


def inspect(
    context: Context,
    source: str,
    *,
    as_json: bool = False,
    rate: float | None = None,
    unit: str | None = None,
    channels: str | None = None,
    duration: float = 3.0,
    markers: str | None = None,
    imu: str | None = None,
    timeout: float = 10.0,
    lab_network: bool = False,
) -> None:
    """Show what is understood of a file or stream, and each channel's signal quality."""
    with terminal.little_garbage_collection():
        found = gaitloop.inspect(**options.arguments(context, "as_json"))
    found["notes"] = list(map(options.with_flags, found["notes"]))
    if as_json:
        print(json.dumps(found, indent=1, allow_nan=False))
        return
    events = _events(found["event_origins"])
    inputs.print_safely((*_summary(found), *_channels(found), *events, "", *found["notes"]))


def _summary(found: dict[str, Any]) -> list[str]:
    kinds = ", ".join(f"{count} {kind}" for kind, count in Counter(found["channel_types"]).items())
    lines = [
        f"{found['samples']:,} samples at {found['rate']:g} Hz, {found['duration_s']:.1f} s",
        f"Channels: {kinds or 'none'}",
    ]
    if found["gaps"]:
        lines.append(f"Lost: {found['lost_samples']:,} samples in {found['gaps']:,} gap(s)")
    if found["imu"]:
        lines.append(
            "IMUs: " + ", ".join(f"{place} ({sensor['rate']:g} Hz)" for place, sensor in found["imu"].items())
        )
    return lines


def _channels(found: dict[str, Any]) -> list[str]:
    if not found["channels"]:
        return []
    width = max(map(len, ("channel", *found["channels"])))
    titles = "".join(f"{title:>12}" for title in ("SD µV", *_COLUMNS.values()))
    lines = ["", f"{'channel':<{width}}  type{titles}  quality"]
    rows = zip(found["channels"], found["channel_types"], found["std_uv"], found["quality"], strict=True)
    for name, kind, spread, quality in rows:
        sizes = [None if kind in ("misc", "stim") else spread, *(quality[key] for key in _COLUMNS)]
        cells = "".join(f"{'-':>12}" if size is None else f"{size:12.1f}" for size in sizes)
        lines.append(f"{name:<{width}}  {kind:<4}{cells}  {quality['verdict']}")
    return lines


def _events(origins: dict[str, dict[str, int]]) -> list[str]:
    lines = [] if origins else ["", "Events: none"]
    for origin, counts in origins.items():
        lines += ["", f"Events from {origin}:" if origin else "Events:"]
        lines += [f"{count:6}  {label}" for label, count in Counter(counts).most_common(_MOST_LABELS)]
        if len(counts) > _MOST_LABELS:
            lines.append(f"and {len(counts) - _MOST_LABELS} more labels, which --json lists")
    return lines
