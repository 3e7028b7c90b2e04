"""The header of a stream that is read, live or from an XDF file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import fromstring

from gaitloop.core.files.formats import check_version
from gaitloop.core.notices import note
from gaitloop.streams.channel_info import UNICORN_CHANNELS, ChannelInfo, interpret
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.stream_spec import MAKER

_UNICORN_RATE = 250.0
"""Hz."""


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
    def marker_labels(self) -> Sequence[str]:
        """The labels of a marker stream that has a channel for each, else none."""
        return self.labels if self.type == "annotations" else ()

    def channel_info(self, overrides: Overrides, origin: str) -> ChannelInfo:
        labels, units, types = self.labels, self.units, [kind.lower() for kind in self.types]
        count = len(UNICORN_CHANNELS)
        is_named = any(labels) or len(overrides.channels or ()) == count
        if (len(labels), self.rate) == (count, _UNICORN_RATE) and not is_named:
            note(
                f"{count} unnamed channels at {self.rate:g} Hz are read as a Unicorn's, with 8 of EEG in µV."
            )
            labels, units = UNICORN_CHANNELS, tuple(unit or "uV" for unit in units)
        bad = [row for row, status in enumerate(self.statuses) if status.lower() == "bad"]
        return interpret(labels, units, types, overrides, origin, self.by_gaitloop and self.is_eeg, bad)

    def __str__(self) -> str:
        rate = f"{self.rate:g} Hz" if self.rate else "no regular rate"
        return f"{self.name!r} ({self.type or 'no type'}, {len(self.labels)} channels, {rate})"
