"""The header of a stream that is read, live or from an XDF file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import fromstring

from gaitloop.core.files.formats import check_version
from gaitloop.core.notices import note
from gaitloop.streams import unicorn
from gaitloop.streams.channel_info import ChannelInfo, interpret
from gaitloop.streams.imu_columns import ImuLayout, find_sensors, place_in
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.stream_spec import MAKER


@dataclass(frozen=True)
class StreamHeader:
    name: str
    type: str
    rate: float
    format: str
    source_id: str
    host: str
    uid: str
    labels: tuple[str, ...]
    units: tuple[str, ...]
    types: tuple[str, ...]
    facts: Mapping[str, str]
    statuses: tuple[str, ...] = ()

    @classmethod
    def parse(cls, xml: str) -> "StreamHeader":
        info = fromstring(xml)
        count = int(info.findtext("channel_count") or 0)
        channels = info.findall("desc/channels/channel") or info.findall("desc/channel")

        def text(tag: str) -> str:
            return (info.findtext(tag) or "").strip()

        def column(*tags: str) -> tuple[str, ...]:
            found = [next(filter(None, map(channel.findtext, tags)), "").strip() for channel in channels]
            return (*found, *[""] * (count - len(found)))[:count]

        facts = {fact.tag: fact.text or "" for fact in info.findall(f"desc/{MAKER}/*")}
        check_version("stream", facts.get("format_version", 1), f"The stream {text('name')!r}")
        return cls(
            text("name"),
            text("type"),
            float(text("nominal_srate") or 0),
            text("channel_format"),
            text("source_id"),
            text("hostname"),
            text("uid"),
            column("label", "name"),
            column("unit", "units"),
            column("type"),
            facts,
            column("status"),
        )

    @property
    def by_gaitloop(self) -> bool:
        """Whether gaitloop sent the stream."""
        return self.source_id.startswith(f"{MAKER}:")

    @property
    def is_markers(self) -> bool:
        is_irregular = self.format == "string" or self.rate == 0
        kinds = "marker|annotation|event|trigger|stim" if is_irregular else "^(marker|trigger)s?$"
        return bool(re.search(kinds, self.type.lower()))

    @property
    def is_inertial(self) -> bool:
        return self.format != "string" and bool(re.match("imu|acc|gyr|motion|inertial", self.type.lower()))

    @property
    def is_eeg(self) -> bool:
        return self.format != "string" and self.type.lower() in ("eeg", "exg")

    @property
    def is_like_unicorn(self) -> bool:
        """Its stream has neither labels nor the type EEG."""
        return not any(self.labels) and (len(self.labels), self.rate) == (len(unicorn.CHANNELS), unicorn.RATE)

    @property
    def marker_labels(self) -> Sequence[str]:
        """The labels of a marker stream that has a channel for each, else none."""
        return self.labels if self.type == "annotations" else ()

    @property
    def imu_place(self) -> str:
        """Where an IMU of this stream is worn, if its labels do not say."""
        return "head" if self.name.lower().startswith("muse") else place_in(self.name)

    def channel_info(self, overrides: Overrides, origin: str) -> ChannelInfo:
        labels, units, types = self.labels, self.units, [kind.lower() for kind in self.types]
        count = len(unicorn.CHANNELS)
        if self.is_like_unicorn and len(overrides.channels or ()) != count:
            note(
                f"{count} unnamed channels at {self.rate:g} Hz are read as a Unicorn's, with 8 of EEG in µV."
            )
            labels, units = unicorn.CHANNELS, tuple(unit or unicorn.EEG_UNIT for unit in units)
        bad = [row for row, status in enumerate(self.statuses) if status.lower() == "bad"]
        return interpret(labels, units, types, overrides, origin, self.by_gaitloop and self.is_eeg, bad)

    def imus_beside_eeg(self, channels: ChannelInfo) -> list[ImuLayout]:
        """The IMUs among the `channels` of this EEG stream. gaitloop sends its own in another stream."""
        if self.by_gaitloop:
            return []
        if unicorn.has_its_channels(channels.names):
            return find_sensors(channels.names, unicorn.UNITS, unicorn.PLACE)
        kinds = zip(channels.names, channels.types, strict=True)
        return find_sensors(
            [name if kind == "misc" else "" for name, kind in kinds], self.units, self.imu_place
        )

    def __str__(self) -> str:
        rate = f"{self.rate:g} Hz" if self.rate else "no regular rate"
        return f"{self.name!r} ({self.type or 'no type'}, {len(self.labels)} channels, {rate})"
