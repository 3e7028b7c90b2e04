"""A device's profile: built in, or read from a user's TOML file."""

import os
import re
from collections.abc import Mapping
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.files.formats import migrate
from gaitloop.core.settings import Settings, merge, normalize_name, read_toml
from gaitloop.sim.settings import FASTEST, SLOWEST

DEVICES = ("ideal", "rex")
ALWAYS_THERE = ("stop", "emergency_stop", "harness", "halt", "resume")
"""The commands that no profile can take away. The harness belongs to the room, and not to the device."""
NAMING_KEYS = ("name", "preset", "based_on")
"""The keys of a table `device` that choose a profile, to which the others are changes."""

DeviceCommand = Literal[
    "walk", "stop", "turn", "emergency_stop", "recovery_step", "harness", "halt", "resume"
]


class DeviceSettings(Settings):
    name: str = Field("ideal", min_length=1, max_length=255)
    summary: str = ""
    delay: float = Field(0.0, ge=0, le=20)
    """Seconds from a walk command until a standing device begins to move."""
    delay_in_motion: float | None = Field(None, ge=0, le=20)
    """Seconds until a moving device notices a command. Without it, `delay`."""
    start_time: float = Field(0.0, ge=0, le=20)
    """Seconds from the first movement until it walks."""
    stop_time: float = Field(0.0, ge=0, le=20)
    """Seconds of the movement that ends a walk."""
    finish_step: bool = False
    """Whether it finishes a start, a step or a stop before it obeys."""
    step_time: float | None = Field(None, ge=0.1, le=10)
    """With `finish_step`: seconds of a step. Without it, a step ends at the body's heel strike."""
    stride_time: float | None = Field(None, ge=0.2, le=20)
    """With `step_time`: seconds of two steps, if a walk can end only after the first of them."""
    speed: float | None = Field(None, ge=0.01, le=5)
    """m/s. Without it, the body's."""
    commands: tuple[DeviceCommand, ...] = ("walk", "stop", "turn", "recovery_step")
    """Those that a decoder can give."""

    @field_validator("commands", mode="before")
    @classmethod
    def _command_words(cls, value: Any) -> Any:
        words = re.split("[,;]", value) if isinstance(value, str) else value
        if not isinstance(words, list | tuple):
            return words
        return [normalize_name(word) if isinstance(word, str) else word for word in words]

    @model_validator(mode="after")
    def _stride_holds_a_step(self) -> Self:
        if self.stride_time is not None and self.stride_time < (self.step_time or self.stride_time) + 0.1:
            raise ValueError("stride_time needs a step_time that is at least 0.1 s shorter. Give both.")
        return self

    @property
    def reaction(self) -> float:
        return self.delay if self.delay_in_motion is None else self.delay_in_motion

    @property
    def obeys_at_once(self) -> bool:
        return not (self.delay or self.reaction or self.start_time or self.stop_time or self.finish_step)

    @property
    def restart_time(self) -> float:
        """The most seconds by which it prolongs a stop and the start that follows."""
        steps = 2 * (self.stride_time or self.step_time or 1.0) * self.finish_step
        return self.reaction + steps + self.stop_time + self.delay + self.start_time

    @property
    def label(self) -> str:
        """Its name, which says so if a built-in profile was changed."""
        if self.name not in DEVICES:
            return self.name
        own, original = (each.model_dump(exclude={"summary"}) for each in (self, load_device(self.name)))
        return self.name if own == original else f"{self.name} with changes"

    def has(self, action: str) -> bool:
        return action in self.commands or action in ALWAYS_THERE

    def body_speed(self, set_speed: float) -> float:
        """The nearest to its speed at which a body can walk."""
        return set_speed if self.speed is None else min(max(self.speed, SLOWEST), FASTEST)


def device_file(name: str) -> Path | None:
    name = normalize_name(name)
    return Path(__file__).with_name(f"{name}.toml") if name in DEVICES else None


def load_device(given: Any) -> DeviceSettings:
    """From a built-in name, a TOML file, or a table that may name either and change it.

    The result holds every value, so a stored copy needs no file.
    """
    table = {"preset": given} if isinstance(given, str | os.PathLike) else given
    if not isinstance(table, Mapping):
        raise GaitloopError(f"it is {given!r}. Give {', '.join(DEVICES)} or a TOML file.")
    changes = merge({}, table)
    changes.pop("format_version", None)
    key = next((key for key in reversed(NAMING_KEYS) if key in changes), None)
    if key is None:
        return _complete({"name": "custom"} | changes if changes else {})
    name = changes.pop(key)
    name = (os.fsdecode(name) if isinstance(name, os.PathLike) else str(name)).strip()
    if device_file(name):
        base = _built_in(normalize_name(name))
    elif key == "name" and _is_own_name(name, changes):
        base = {"name": name}
    elif Path(name).suffix or len(Path(name).parts) > 1:
        base = _read_profile(Path(name))
    else:
        raise GaitloopError(f"{unknown('device', name, DEVICES)} A profile of your own is FILE.toml.")
    return _complete(base | changes)


def _is_own_name(name: str, others: Mapping[str, Any]) -> bool:
    """Whether it only names the values beside it, and is no file and no misspelt built-in profile."""
    if others.keys() == DeviceSettings.model_fields.keys() - {"name"}:
        return True
    is_misspelt = get_close_matches(name.lower(), DEVICES, cutoff=0.75)
    return bool(others) and not is_misspelt and not name.lower().endswith(".toml")


def _complete(values: Mapping[str, Any], origin: str = "") -> DeviceSettings:
    try:
        return DeviceSettings.parse(DeviceSettings().model_dump() | dict(values), origin)
    except GaitloopError as error:
        raise GaitloopError(str(error).removeprefix(": ")) from None


@cache
def _built_in(name: str) -> dict[str, Any]:
    values = read_toml(Path(__file__).with_name(f"{name}.toml"))
    return {key: value for key, value in values.items() if key != "format_version"}


def _read_profile(path: Path) -> dict[str, Any]:
    """Its keys stand at the top, or in a table [device] as in a scenario."""
    values = read_toml(path)
    if isinstance(values.get("device"), dict):
        table = values.pop("device")
        if twice := sorted(values.keys() & table.keys()):
            raise GaitloopError(f"{path} has {twice[0]} both above and in [device]. Keep one.")
        values |= table
    values = migrate("device", values, path)
    values.pop("format_version", None)
    if not values:
        raise GaitloopError(f"{path} sets nothing. Start from the text of `gaitloop.show('rex')`.")
    base = str(values.pop("based_on", "") or values.pop("preset", ""))
    if base and not device_file(base):
        raise unknown(f"device for based_on in {path}", base, DEVICES)
    # As in a scenario, a built-in name brings its values.
    base = base or str(values.get("name", ""))
    inherited = _built_in(normalize_name(base)) if device_file(base) else {}
    named = {"name": path.stem, "summary": ""}
    return _complete(inherited | named | values, str(path)).model_dump()
