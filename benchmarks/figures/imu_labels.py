"""The table of IMU labels in docs/decoder-figures.md: python -m benchmarks.figures.imu_labels FOLDER

FOLDER holds the trials of Voisard et al. (2023): `N-M_lb.txt`, `_lf.txt`, `_rf.txt` and `N-M.json`.
"""

import json
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop import read_recording
from gaitloop.core.recording import Imu
from gaitloop.decoders.imu.slips import find_slips
from gaitloop.decoders.imu.steps import find_heel_strikes
from gaitloop.decoders.imu.turns import Onset, find_turns

RATE = 100
_BURST = 10
"""Packets that are lost together."""


def trials(folder: Path, place: str) -> Iterator[tuple[dict[str, Imu], dict[str, Any]]]:
    for path in sorted(folder.glob(f"*_{place}.txt")):
        truth = json.loads(path.with_name(f"{path.stem[:-3]}.json").read_text())
        yield dict(read_recording(path).imu), truth


def with_packet_loss(sensor: Imu) -> Imu:
    """With a further fifth of its packets lost."""
    count = sensor.acceleration.shape[1]
    lost = (np.random.default_rng(count).random(count) < 0.2)[np.arange(count) // _BURST]
    acceleration, gyro = (
        np.where(lost, np.nan, rows) for rows in (sensor.acceleration, sensor.angular_velocity)
    )
    return replace(sensor, acceleration=acceleration, angular_velocity=gyro)


def u_turns(folder: Path, onset: Onset, degrade: Callable[[Imu], Imu] = lambda sensor: sensor) -> str:
    errors, count = [], 0
    for sensors, truth in trials(folder, "lb"):
        sensor, (first, last), count = sensors["lower_back"], truth["UTurnBoundaries"], count + 1
        # The authors give no side. X is roughly up, so its own rotation over their span does.
        side = np.sign(sensor.angular_velocity[0, first:last].sum())
        errors += [
            abs(turn.onset - first / RATE)
            for turn in find_turns(degrade(sensor), onset)
            if turn.onset < last / RATE and turn.end > first / RATE and side * np.degrees(turn.angle) > 135
        ][:1]
    return f"{len(errors)} of {count} | {np.median(errors):.2f} s | {max(errors):.2f} s"


def heel_strikes(folder: Path, places: dict[str, tuple[str, ...]]) -> str:
    errors, extras, slips = [], 0, 0
    for place, sides in places.items():
        for sensors, truth in trials(folder, place):
            found = find_heel_strikes(sensors)
            marked = np.array([strike / RATE for side in sides for _, strike in truth[f"{side}FootEvents"]])
            distances = np.abs(np.subtract.outer(found, marked))
            errors += distances.min(axis=0).tolist()
            extras += int((distances[found < marked.max()].min(axis=1) > 0.2).sum())
            slips += len(find_slips(sensors, found))
    hits = [error for error in errors if error <= 0.2]
    return (
        f"{len(hits)} of {len(errors)}, and {extras} false | {np.median(hits):.2f} s | {max(hits):.2f} s | "
        f"{slips} false slips"
    )


if __name__ == "__main__":
    data = Path(sys.argv[1])
    print("U-turn, ramp |", u_turns(data, "ramp"))
    print("U-turn, ramp, a further 20 % of packets lost |", u_turns(data, "ramp", with_packet_loss))
    print("U-turn, inflection |", u_turns(data, "inflection"))
    print("Heel strike, lower back |", heel_strikes(data, {"lb": ("Left", "Right")}))
    print("Heel strike, foot |", heel_strikes(data, {"lf": ("Left",), "rf": ("Right",)}))
