"""The role and unit of each column of a text export, and the device that wrote it."""

import re
from dataclasses import dataclass, replace
from typing import Literal
from unicodedata import normalize

import numpy as np

from gaitloop.streams.channel_info import is_electrode
from gaitloop.streams.files.text.numerals import decimal_mark, to_number
from gaitloop.streams.files.text.tables import Table
from gaitloop.streams.imu_columns import field_of
from gaitloop.streams.units import microvolts_per

Role = Literal["signal", "time", "counter", "marker", "inertial", "other"]

_ROLES: dict[Role, str] = {
    "counter": r"(packet|sample|frame|package) ?(counter|count|index|number|num|no|nr|id)"
    r"|counter|samples?|frame",
    "time": r"((unix|lsl|utc|elapsed|sample) ?)?(times?|t|time ?stamps?|zeit)( ?(fine|unix|sec))?"
    r"|sec(ond)?s|date ?time",
    "marker": r"(marker|trigger|trig|stim|event|annotation|label|class|condition|element)s?"
    r"( ?(channel|code|id|type|value|name|\d+))?|trial type|sti ?\d*|trg",
    "other": r"|unnamed.*|index|id|row|trial|epoch|block|run|session|subject|participant|date"
    r"|notes?|comments?|status|roll|pitch|yaw|dt|d[qv]\W.*"
    r"|(acc|free ?acc|gyr|mag|quat|euler|mat\W|vel ?inc|ori ?inc|utc|rssi|temp|press).*"
    r"|(analog|digital|batt|validation|not used|other|hsi|ppg|optics|heart|head ?band).*"
    r"|(delta|theta|alpha|beta|gamma).*",
}
_BRACKETED_UNIT = re.compile(r"(.*?)[\s_]*[(\[]([^()\[\]]*)[)\]]")
_TRAILING_UNIT = re.compile(
    r"(.+?)(?: in |[\s_/]+)([nuμm]v|v|[muμn]?s|g|dps|(?:deg|rad)/s|m/s\^?2)", re.IGNORECASE
)
_EEG_NAME = re.compile(r"(e[eoxcm]g|ch|[vh]eog)", re.IGNORECASE)
_RATE = re.compile(
    r"\b(?:(?:sampl(?:e|ing)|acquisition|update|output)[\s_]*(?:rate|freq(?:uency)?)|s?rate|fs|sfreq)"
    r"(?:[\s_]*[(\[]?hz[)\]]?)?[\s:=,;\"]*(\d+(?:[.,]\d+)?)\s*(k?)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"(?:\bunits?[\s:=,;\"]+|\bin )(\w+)", re.IGNORECASE)
_CHANNEL_COUNT = re.compile(r"number of channels\W*(\d+)", re.IGNORECASE)
_UNICORN = (
    *(f"EEG {number}" for number in range(1, 9)),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    *("Battery Level", "Counter", "Validation Indicator"),
)


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str
    role: Role

    def renamed(self, name: str) -> "Column":
        """With a name that the user gave. `-` leaves a signal out, and keeps a time or a marker as it is."""
        if name == "-":
            return replace(self, role="other") if self.role == "signal" else self
        return replace(self, name=name, role=_role(name, self.unit, has_imu=False))


@dataclass(frozen=True)
class DeviceInfo:
    """The values that a device does not export, because they are always the same."""

    name: str = ""
    rate: float | None = None
    unit: str = ""
    gyroscope: str = ""
    place: str = ""


def infer_columns(table: Table) -> tuple[list[Column], DeviceInfo]:
    labels = table.labels if any(table.labels) else _missing_labels(table)
    named = [_name_and_unit(label, below) for label, below in zip(labels, table.subtitles, strict=True)]
    device = _device({_plain(name) for name, _ in named}, table.preamble)
    stated = next((unit for unit in _UNIT.findall(table.preamble) if _is_voltage(unit)), "")
    has_imu = sum(field_of(name) is not None for name, _ in named) >= 6
    columns = []
    for index, (name, unit) in enumerate(named):
        role = _role(name, unit, has_imu)
        numbers = np.isfinite(table.values[index]).sum()
        is_text = len(table.words[index]) > numbers or np.isnan(table.values[index]).all()
        if role == "signal" and is_text and not is_electrode(name):
            role = "other"
        columns.append(Column(index, name, unit or (stated if role == "signal" else ""), role))
    return columns, device


def stated_rate(preamble: str) -> float | None:
    """The rate in a line such as `%Sample Rate = 250 Hz`."""
    found = _RATE.search(preamble)
    if not found:
        return None
    return (to_number(found[1], decimal_mark([found[1]])) or 0) * (1000 if found[2] else 1) or None


def _name_and_unit(label: str, below: str) -> tuple[str, str]:
    label = re.sub(r"^raw[\s_]", "", " ".join(normalize("NFKC", label).split()), flags=re.IGNORECASE)
    found = _BRACKETED_UNIT.fullmatch(label) or _TRAILING_UNIT.fullmatch(label)
    if found and found[1] and not found[2].isdigit():
        return found[1], found[2]
    return label, below.strip("()[]")


def _role(name: str, unit: str, has_imu: bool) -> Role:
    if field_of(name):
        return "inertial"
    if is_electrode(name):
        return "signal"
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, _plain(name)):
            return role
    # An IMU's export has many more columns than can be listed, and none of them is EEG.
    return "other" if has_imu and not (_EEG_NAME.match(name) or _is_voltage(unit)) else "signal"


def _device(names: set[str], preamble: str) -> DeviceInfo:
    if "openbci" in preamble.lower() or "exg channel 0" in names:
        return DeviceInfo("OpenBCI", unit="uV")
    if {"eeg 8", "counter", "validation indicator"} <= names:
        return DeviceInfo("Unicorn", 250.0, "uV", "deg/s", "head")
    if {"tp9", "af7", "af8", "tp10"} == {name for name in names if is_electrode(name.replace(" ", "_"))}:
        return DeviceInfo("Muse", None, "uV", "deg/s", "head")
    if "packetcounter" in names:
        is_dot = "euler x" in names or "quat w" in names or "devicetag" in preamble.lower()
        return DeviceInfo("Xsens", gyroscope="deg/s" if is_dot else "rad/s")
    return DeviceInfo()


def _missing_labels(table: Table) -> tuple[str, ...]:
    """Names for a table with no header."""
    values, width = table.values, len(table.values)
    with np.errstate(invalid="ignore"):
        steps = np.diff(values[:, :2000], axis=1)
    if "openbci" in table.preamble.lower():
        found = _CHANNEL_COUNT.search(table.preamble)
        count = int(found[1]) if found else 16 if width > 20 else 8 if width > 11 else 4
        return ("Sample Index", *(f"EXG Channel {n}" if n < count else "" for n in range(width - 1)))
    if width == len(_UNICORN) and np.isin(values[-1], (0, 1)).all() and (steps[-2] == 1).mean() > 0.5:
        return _UNICORN
    if width > 1 and steps.shape[1] > 8 and (steps[0] > 0).all():
        return ("Sample" if (steps[0] == 1).mean() > 0.5 else "Time", *(f"Ch{n}" for n in range(1, width)))
    return tuple(f"Ch{number}" for number in range(1, width + 1))


def _is_voltage(unit: str) -> bool:
    return "v" in unit.lower() and microvolts_per(unit) is not None


def _plain(name: str) -> str:
    return re.sub(r"[\s_.-]+", " ", name.lower()).strip()
