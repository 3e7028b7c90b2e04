"""The description of a stream, the same for an LSL outlet and for an XDF file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal
from xml.etree.ElementTree import Element, SubElement

from gaitloop.core.channels import has_position, positions
from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.formats import VERSIONS
from gaitloop.core.recording import VOLTAGE_TYPES
from gaitloop.core.signals import IMU_FIELDS, SignalInfo

MAKER = "gaitloop"

_IMU_UNITS = {"acc": "m/s^2", "gyro": "rad/s", "quat": "normalized"}
_IMU_TYPES = {"acc": "Acceleration", "gyro": "AngularVelocity", "quat": "Orientation"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")


@dataclass(frozen=True)
class StreamSpec:
    name: str
    type: str
    rate: float
    """Hz, or 0 for a stream with no regular rate."""
    channels: tuple[str, ...]
    units: tuple[str, ...] = ()
    channel_types: tuple[str, ...] = ()
    format: Literal["float32", "double64", "string"] = "float32"
    facts: Mapping[str, str] = field(default_factory=dict, compare=False)
    """Further metadata, stored under `desc/gaitloop`."""
    bads: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.name.strip() or not self.name.isprintable():
            raise GaitloopError(f"{self.name!r} cannot name a stream. Give a name of printable characters.")

    @property
    def source_id(self) -> str:
        """The same in every process, so that recorders find the stream again after a restart."""
        return f"{MAKER}:{self.name}"

    def description(self) -> Element:
        """The `desc` element, by the XDF meta-data conventions."""
        desc = Element("desc")
        channels = SubElement(desc, "channels")
        for index, label in enumerate(self.channels):
            channel = add_tags(SubElement(channels, "channel"), {"label": label})
            for tag, values in (("unit", self.units), ("type", self.channel_types)):
                if values and values[index]:
                    add_tags(channel, {tag: values[index]})
            if label in self.bads:
                add_tags(channel, {"status": "bad"})
            if self.type == "EEG" and has_position(label):
                millimetres = (f"{1000 * metres:.2f}" for metres in positions([label])[0])
                add_tags(SubElement(channel, "location"), dict(zip("XYZ", millimetres, strict=True)))
        add_tags(SubElement(desc, "acquisition"), {"manufacturer": MAKER})
        add_tags(SubElement(desc, MAKER), {"format_version": VERSIONS["stream"], **self.facts})
        return desc


def eeg_spec(name: str, info: SignalInfo) -> StreamSpec:
    units = tuple("microvolts" if kind in VOLTAGE_TYPES else "none" for kind in info.channel_types)
    types = tuple(kind.upper() for kind in info.channel_types)
    return StreamSpec(name, "EEG", info.rate, tuple(info.channels), units, types, bads=info.bads)


def imu_spec(name: str, info: SignalInfo) -> StreamSpec:
    """Channels such as `lower_back_acc_x`, in the order of `Block.imu`."""
    labels = tuple(f"{place}_{part}" for place in info.imu_places for part in IMU_FIELDS)
    quantities = [part.partition("_")[0] for part in IMU_FIELDS] * len(info.imu_places)
    units, types = (tuple(table[quantity] for quantity in quantities) for table in (_IMU_UNITS, _IMU_TYPES))
    return StreamSpec(name, "IMU", info.imu_rate, labels, units, types)


def marker_spec(name: str) -> StreamSpec:
    return StreamSpec(name, "Markers", 0.0, ("marker",), format="string")


def control_spec(name: str) -> StreamSpec:
    """NAME-control repeats the markers with their durations, since other programs want a plain label."""
    return StreamSpec(f"{name}-control", "Control", 0.0, ("marker",), format="string")


def add_tags(parent: Element, children: Mapping[str, object]) -> Element:
    for tag, text in children.items():
        SubElement(parent, tag).text = _NOT_IN_XML.sub(" ", str(text))
    return parent
