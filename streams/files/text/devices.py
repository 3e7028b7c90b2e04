"""The layout of each device's text export. docs/devices.md tells how to add one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from gaitloop.core.channels import is_electrode
from gaitloop.streams import unicorn
from gaitloop.streams.channel_contents import Content
from gaitloop.streams.files.text import headers
from gaitloop.streams.files.text.sd_card import COUNTS_TITLE

Role = Literal[
    "signal",
    "inertial",
    "time",
    "counter",
    "rate",
    "marker",  # a code or a word, held for as long as it applies
    "event",  # a code for each event, which the next four describe
    "event date",
    "event duration",
    "event number",
    "event kind",
    "interpolated",  # not 0 where the device's program made up a lost sample
    "other",
]


@dataclass(frozen=True)
class DeviceLayout:
    """How a device's export is recognised, and what it does not say because that is always the same.

    Patterns ignore letter case. Those of `signs` and `roles` match a whole column name, in which spaces stand
    for ``_``, ``.`` and ``-``.
    """

    name: str = ""
    title: str = ""
    """A pattern in the lines above the table. It, any of `signs`, or `electrodes` shows the device."""
    signs: Sequence[str] = ()
    """Each is a comma-separated list of patterns, all of which must be among the columns."""
    electrodes: str = ""
    """All that it has, comma-separated."""
    header: Sequence[headers.Header] = ()
    """For a file with no row of names. In a layout with no `title`, one that fits also shows the device."""
    roles: Mapping[str, Role] = field(default_factory=dict)
    """These go before the roles that names have in any table."""
    only_electrodes: bool = False
    """Whether a column is left out if it has neither a role nor a 10-05 name."""
    sensor: str = ""
    """A pattern whose group finds a sensor's name in its time column, if each sensor has its own clock."""
    cycles: Sequence[Sequence[int]] = ()
    """The values that its counter may run through, row by row, unless it counts up to a power of 2."""
    stated_rate: str = ""
    """A pattern whose group is the rate in Hz, in the lines above the table or among the names."""
    rate: float | None = None
    """Hz."""
    unit: str = ""
    gyroscope: str = ""
    place: str = ""

    def has_title(self, preamble: str) -> bool:
        return bool(self.title and re.search(self.title, preamble, re.IGNORECASE))

    def has_columns(self, names: Sequence[str]) -> bool:
        electrodes = {name for name in names if is_electrode(name.replace(" ", "_"))}
        return electrodes == set(self.electrodes.split(",")) or any(
            all(any(re.fullmatch(pattern, name) for name in names) for pattern in sign.split(","))
            for sign in self.signs
        )


def _twice(first: int, last: int) -> list[int]:
    return sorted([*range(first, last + 1)] * 2)


# Two rows share a packet's number. Firmware 2 begins each round with a packet 0 of one row.
_GANGLION = (
    *([0, *_twice(first, first + 99)] for first in (1, 101)),
    *(_twice(first, first + 99) for first in (0, 1, 100, 101)),
)
_UNICORN_19 = ",".join((*unicorn.EEG, "ACC X,ACC Y,ACC Z,GYR X,GYR Y,GYR Z,CNT,BAT,VALID,DT,STATUS"))
_XSENS_ROLES: Mapping[str, Role] = {"status": "other"}
_SD_HEADER = (headers.openbci({9: 8, 17: 16}),)


def _untitled_sd(count: int) -> headers.Header:
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(count)), "Accel X", "Accel Y", "Accel Z"]
    sparse = dict.fromkeys(range(count + 1, count + 4), Content.SPARSE)
    return headers.fixed(",".join(names), {0: Content.COUNTER, **sparse})


PLAIN = DeviceLayout(cycles=_GANGLION)
"""Any other table. BrainFlow saves a Ganglion's rows with nothing that names the device."""

LAYOUTS = (
    DeviceLayout(
        "OpenBCI's SD card at a gain of 24", COUNTS_TITLE, header=_SD_HEADER, rate=250.0, unit="0.022351744uV"
    ),
    DeviceLayout("OpenBCI's SD export", "%OBCI ", header=_SD_HEADER, rate=250.0, unit="uV"),
    DeviceLayout(
        "OpenBCI's export",
        "openbci",
        signs=["exg channel 0"],
        header=[headers.openbci({5: 4, 12: 8, 20: 16})],
        cycles=_GANGLION,
        unit="uV",
    ),
    DeviceLayout("OpenBCI's SD export", header=[_untitled_sd(8), _untitled_sd(16)]),
    DeviceLayout(
        "Unicorn's export",
        signs=["eeg 8,counter,validation indicator", "eeg 8,cnt,bat|valid|dt|status", "cnt,bat,valid"],
        header=[
            headers.fixed(",".join(unicorn.CHANNELS), {unicorn.COUNTER: Content.COUNTER, 16: Content.FLAG}),
            headers.fixed(_UNICORN_19, {14: Content.COUNTER, 16: Content.FLAG}),
        ],
        rate=unicorn.RATE,
        unit=unicorn.EEG_UNIT,
        gyroscope=unicorn.GYROSCOPE_UNIT,
        place=unicorn.PLACE,
    ),
    DeviceLayout(
        "Emotiv's export",
        r"headset type:|units:\s*emotiv|labels:\s*counter",
        signs=["counter,interpolated", "marker ?value ?int"],
        header=[headers.listed_in_title],
        roles={
            "marker ?value ?int": "event",
            "marker ?index": "event number",
            "marker ?type": "event kind",
            "interpolated": "interpolated",
            # TIME_STAMP_s and TIME_STAMP_ms are parts of a time, and motion may be in the sensor's counts.
            "time stamp|(mot )?(acc|gyro).*": "other",
        },
        only_electrodes=True,
        cycles=[range(128), range(129), range(256)],
        stated_rate=r"sampling(?: rate)?:\s*(?:[^,]*?eeg_)?(\d+)",
        unit="uV",
    ),
    DeviceLayout(
        "OpenViBE's export",
        signs=["time:.*hz", "event ?id,event ?date"],
        roles={
            "time:.*": "time",
            "event ?id": "event",
            "event ?date": "event date",
            "event ?duration": "event duration",
        },
        stated_rate=r"time:\s*([\d.]+)\s*hz",
    ),
    DeviceLayout(
        "Shimmer's export",
        signs=[".*timestamp.* cal", ".*gyro x cal"],
        roles={".* (uncal|raw)": "other", ".*timestamp.*": "time", ".*event marker.*": "marker"},
        only_electrodes=True,
        sensor=r"(.+?[\s_])(?:system[\s_])?timestamp",
        gyroscope="deg/s",
    ),
    DeviceLayout("Muse's export", electrodes="tp9,af7,af8,tp10", unit="uV", gyroscope="deg/s", place="head"),
    DeviceLayout(
        "Xsens DOT's export",
        "devicetag",
        ["packetcounter,euler x|quat w"],
        roles=_XSENS_ROLES,
        gyroscope="deg/s",
    ),
    DeviceLayout("Xsens' export", signs=["packetcounter"], roles=_XSENS_ROLES, gyroscope="rad/s"),
)
"""The first that fits is used."""
