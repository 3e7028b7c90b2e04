"""How log entries and the body's state are written in session.xdf and on LSL."""

import json
from dataclasses import asdict
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.body import BodyEvent, BodyState, Command, CommandResult, Mode
from gaitloop.core.event_log import IssuedCommand, LoggedDecision, LogMessage
from gaitloop.core.skeleton import DRIVES, JOINTS, LINKS
from gaitloop.core.world import Hall, Obstacle, WetPatch, World
from gaitloop.streams.stream_spec import StreamSpec

JsonEntry = LoggedDecision | IssuedCommand | CommandResult | BodyEvent | LogMessage

MODES = get_args(Mode)

_SCALARS = {
    "mode": "index",
    "x": "meters",
    "y": "meters",
    "z": "meters",
    "heading": "radians",
    "speed": "m/s",
    "distance": "meters",
    "phase": "share",
    "cadence": "steps/s",
    "harness": "newtons",
}
_OF_A_LINK = {
    **dict.fromkeys("xyz", "meters"),
    **{f"quat_{axis}": "normalized" for axis in "wxyz"},
    **{f"velocity_{axis}": "m/s" for axis in "xyz"},
    **{f"spin_{axis}": "rad/s" for axis in "xyz"},
}
BODY_CHANNELS = {
    **_SCALARS,
    **dict.fromkeys(JOINTS, "radians"),
    **{f"{who}_{drive}_torque": "N*m" for who in ("person", "device") for drive in DRIVES},
    **{f"{link}_{part}": unit for link in LINKS for part, unit in _OF_A_LINK.items()},
}
_ENDS = np.cumsum([len(_SCALARS), len(JOINTS), 2 * len(DRIVES)])
_NO_TORQUES = np.full(2 * len(DRIVES), np.nan)
_KINDS: dict[str, Any] = {
    "decision": LoggedDecision,
    "call": IssuedCommand,
    "body": BodyEvent,
    "note": LogMessage,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


def body_spec(name: str, rate: float) -> StreamSpec:
    channels, units = tuple(BODY_CHANNELS), tuple(BODY_CHANNELS.values())
    return StreamSpec(name, "MoCap", rate, channels, units, facts={"modes": ",".join(MODES)})


def body_row(state: BodyState) -> NDArray:
    scalars = (
        MODES.index(state.mode),
        *state.position,
        state.heading,
        state.speed,
        state.distance,
        state.phase,
        state.cadence,
        state.harness,
    )
    torques = _NO_TORQUES if state.torques is None else state.torques.ravel()
    return np.concatenate((scalars, state.joints, torques, state.links.ravel()))


def body_state(row: NDArray, time: float, events: tuple[BodyEvent, ...] = ()) -> BodyState:
    scalars, joints, torques, links = np.split(row.astype(np.float64), _ENDS)
    mode, x, y, z, heading, speed, distance, phase, cadence, harness = scalars.tolist()
    return BodyState(
        time,
        MODES[int(mode)],
        (x, y, z),
        heading,
        speed,
        distance,
        phase,
        cadence,
        links.reshape(len(LINKS), -1),
        joints,
        None if np.isnan(torques[0]) else torques.reshape(2, -1),
        harness,
        events,
    )


def encode(entry: JsonEntry) -> str:
    """One line of JSON, whose `entry` says what it is."""
    if isinstance(entry, CommandResult):
        fields = {
            "entry": "command",
            **asdict(entry.command),
            "accepted": entry.accepted,
            "refusal": entry.refusal,
        }
    else:
        fields = {"entry": _NAMES[type(entry)], **asdict(entry)}
    return json.dumps(fields, default=float)


def decode(text: str) -> JsonEntry:
    fields = json.loads(text)
    name = fields.pop("entry")
    if name == "command":
        command = Command(fields["time"], fields["action"], fields["value"], fields["origin"])
        return CommandResult(command, fields["refusal"])
    if name == "note" and fields["kind"] == "world":
        fields["value"] = _world(fields["value"])
    return _KINDS[name](**fields)


def _world(fields: dict[str, Any]) -> World:
    def made(kind: type, key: str) -> tuple:
        return tuple(
            kind(**{name: tuple(value) if isinstance(value, list) else value for name, value in item.items()})
            for item in fields[key]
        )

    return World(
        made(Hall, "halls"), made(Obstacle, "obstacles"), made(WetPatch, "patches"), fields["treadmill"]
    )
