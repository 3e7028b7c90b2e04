"""The channels of g.tec's Unicorn, which are the same in its text export and on its LSL stream."""

from collections.abc import Sequence

EEG = tuple(f"EEG {number}" for number in range(1, 9))
CHANNELS = (
    *EEG,
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    *("Battery Level", "Counter", "Validation Indicator"),
)
COUNTER = CHANNELS.index("Counter")
RATE = 250.0
"""Hz."""
EEG_UNIT = "uV"
GYROSCOPE_UNIT = "deg/s"
UNITS = (*[EEG_UNIT] * len(EEG), *["g"] * 3, *[GYROSCOPE_UNIT] * 3, "", "", "")
PLACE = "head"


def has_its_channels(names: Sequence[str]) -> bool:
    """The electrodes may have any names."""
    return tuple(names[len(EEG) :]) == CHANNELS[len(EEG) :]
