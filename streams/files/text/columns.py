"""The role and unit of each column of a text export, and the device that wrote it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from unicodedata import normalize

import numpy as np

from gaitloop.core.channels import is_electrode
from gaitloop.streams.files.text.devices import LAYOUTS, PLAIN, DeviceLayout, Role
from gaitloop.streams.files.text.numerals import decimal_mark, to_number
from gaitloop.streams.files.text.tables import Table
from gaitloop.streams.imu_columns import field_of
from gaitloop.streams.units import microvolts_per

_ROLES: dict[Role, str] = {
    "counter": r"(packet|sample|frame|package) ?(counter|count|index|number|num|no|nr|id)"
    r"|counter|cnt|count|samples?|frame|packet|seq(uence)?( (number|num|no))?",
    "rate": r"sampl(e|ing) ?(rate|freq(uency)?)|srate|sfreq",
    "time": r"((unix|lsl|utc|elapsed|sample) ?)?(times?|t|time ?stamps?|zeit)( ?(fine|unix|sec))?"
    r"|sec(ond)?s|date ?time",
    "marker": r"(marker|trigger|trig|stim|event|annotation|label|class|condition|element)s?"
    r"( ?(channel|code|id|type|value|name|hardware|\d+))?|trial type|sti ?\d*|trg",
    "other": r"|unnamed.*|index|id|row|trial|epoch|block|run|session|subject|participant|date"
    r"|notes?|comments?|status|roll|pitch|yaw|dt|d[qv]\W.*"
    r"|(acc|free ?acc|gyr|mag|quat|euler|mat\W|vel ?inc|ori ?inc|utc|rssi|temp|press).*"
    r"|(analog|digital|batt|validation|not used|other|hsi|ppg|optics|heart|head ?band).*"
    r"|(delta|theta|alpha|beta|gamma).*"
    r"|bat|valid|flag|sync|interpolated|(raw)?cq|(cq|eq|pow|pm|mot|imp) .*|.*(quality|impedance).*",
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


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str
    role: Role

    def renamed(self, name: str) -> "Column":
        """With a name that the user gave. `-` leaves a signal out, and keeps a time or a marker as it is."""
        if name == self.name and self.role != "other":
            return self
        if name == "-":
            return replace(self, role="other") if self.role == "signal" else self
        return replace(self, name=name, role=_role(name, self.unit, PLAIN, has_imu=False))


def infer_columns(table: Table) -> tuple[list[Column], DeviceLayout]:
    device, labels = _recognise(table)
    named = [_name_and_unit(label, below) for label, below in zip(labels, table.subtitles, strict=True)]
    stated = next((unit for unit in _UNIT.findall(table.preamble) if _is_voltage(unit)), "")
    has_imu = sum(field_of(name) is not None for name, _ in named) >= 6
    columns = []
    for index, (name, unit) in enumerate(named):
        role = _role(name, unit, device, has_imu)
        numbers = np.isfinite(table.values[index]).sum()
        is_text = len(table.words[index]) > numbers or np.isnan(table.values[index]).all()
        if role == "signal" and is_text and not is_electrode(name):
            role = "other"
        columns.append(Column(index, name, unit or (stated if role == "signal" else ""), role))
    return columns, device


def with_status(columns: list[Column], device: DeviceLayout) -> list[Column]:
    """Beside electrodes `Status` is BioSemi's trigger channel. Beside an IMU it is the sensor's state."""
    if "status" in device.roles or all(column.role != "signal" for column in columns):
        return columns
    return [replace(c, role="marker") if _plain(c.name) == "status" else c for c in columns]


def stated_rate(table: Table, columns: Sequence[Column], device: DeviceLayout) -> float | None:
    """The rate in a line such as `%Sample Rate = 250 Hz`, in a column, or where the device puts it."""
    text = "\n".join((table.preamble, *table.labels))
    if device.stated_rate and (found := re.search(device.stated_rate, text, re.IGNORECASE)):
        return to_number(found[1], ".") or None
    for values in (table.values[column.index] for column in columns if column.role == "rate"):
        if len(rates := np.unique(values[values > 0])) == 1:
            return float(rates[0])
    found = _RATE.search(table.preamble)
    if not found:
        return None
    return (to_number(found[1], decimal_mark([found[1]])) or 0) * (1000 if found[2] else 1) or None


def _name_and_unit(label: str, below: str) -> tuple[str, str]:
    label = re.sub(
        r"^raw[\s_]|^eeg\.(?=[a-z])", "", " ".join(normalize("NFKC", label).split()), flags=re.IGNORECASE
    )
    found = _BRACKETED_UNIT.fullmatch(label) or _TRAILING_UNIT.fullmatch(label)
    if found and found[1] and not found[2].isdigit():
        return found[1], found[2]
    return label, below.strip("()[]")


def _role(name: str, unit: str, device: DeviceLayout, has_imu: bool) -> Role:
    for pattern, role in device.roles.items():
        if re.fullmatch(pattern, _plain(name)):
            return role
    if field_of(name):
        return "inertial"
    if is_electrode(name):
        return "signal"
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, _plain(name)):
            return role
    if device.only_electrodes:
        return "other"
    # An IMU's export has many more columns than can be listed, and none of them is EEG.
    return "other" if has_imu and not (_EEG_NAME.match(name) or _is_voltage(unit)) else "signal"


def _recognise(table: Table) -> tuple[DeviceLayout, Sequence[str]]:
    """The device, and a label for each column."""
    names = [_plain(_name_and_unit(label, "")[0]) for label in table.labels]
    for device in LAYOUTS:
        has_title = device.has_title(table.preamble)
        if any(table.labels):
            if has_title or device.has_columns(names):
                return device, table.labels
        elif has_title or not device.title:
            labels = next(filter(None, (header(table) for header in device.header)), ())
            if labels:
                return device, [*labels, *table.labels[len(labels) :]][: len(names)]
            if has_title:
                return device, _numbered_labels(table)
    return PLAIN, table.labels if any(table.labels) else _numbered_labels(table)


def _numbered_labels(table: Table) -> tuple[str, ...]:
    """A first column that always rises is the time, or the sample's number."""
    width = len(table.values)
    with np.errstate(invalid="ignore"):
        steps = np.diff(table.values[0, :2000])
    if width > 1 and len(steps) > 8 and (steps > 0).all():
        return ("Sample" if (steps == 1).mean() > 0.5 else "Time", *(f"Ch{n}" for n in range(1, width)))
    return tuple(f"Ch{number}" for number in range(1, width + 1))


def _is_voltage(unit: str) -> bool:
    return "v" in unit.lower() and microvolts_per(unit) is not None


def _plain(name: str) -> str:
    return re.sub(r"[\s_.-]+", " ", name.lower()).strip()
