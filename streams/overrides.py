"""The rate, unit and channel names that the user gives for a file or stream, or lists beside a file."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gaitloop.core.errors import GaitloopError
from gaitloop.streams.units import microvolts_per, radians_per_second_per

MAX_RATE = 100_000.0


@dataclass(frozen=True)
class ListedChannel:
    """A row of a table of channels. An empty type or unit is one that the table does not give."""

    name: str
    type: str = ""
    unit: str = ""
    is_bad: bool = False


@dataclass(frozen=True)
class Overrides:
    """Each one that is given replaces what the file or stream declares."""

    rate: float | None = None
    """Hz."""
    unit: str | None = None
    """Of the EEG (`uV`, `mV`, `V`, or a count's size such as `0.02235uV`), of a gyroscope, or `uV,deg/s`."""
    channels: Sequence[str] | None = None
    """Names for the signal columns, in order. `-` marks a column that is not EEG."""
    listed: tuple[ListedChannel, ...] = ()
    """The rows of the file's BIDS `channels.tsv`."""

    def __post_init__(self) -> None:
        if self.rate is not None and not 0 < self.rate <= MAX_RATE:
            raise GaitloopError(f"`rate` is {self.rate:g}. Give it in Hz, above 0 and up to {MAX_RATE:,.0f}.")
        for unit in self._units():
            if microvolts_per(unit) is None and radians_per_second_per(unit) is None:
                raise GaitloopError(
                    f"`unit={unit!r}` is not understood. Give uV, mV or V; for integer counts the size of "
                    "one count, such as 0.02235uV; for a gyroscope deg/s or rad/s."
                )
        if self.channels is not None:
            names = re.split("[,;]", self.channels) if isinstance(self.channels, str) else self.channels
            object.__setattr__(self, "channels", tuple(filter(None, map(str.strip, names))) or None)

    @property
    def microvolts(self) -> float | None:
        """Microvolts in one unit of the EEG, if given."""
        return self._factor(microvolts_per)

    @property
    def radians_per_second(self) -> float | None:
        """Radians a second in one unit of a gyroscope, if given."""
        return self._factor(radians_per_second_per)

    def _factor(self, convert: Callable[[str], float | None]) -> float | None:
        return next(filter(None, map(convert, self._units())), None)

    def _units(self) -> list[str]:
        return re.split(r"(?<!\d),", self.unit) if self.unit else []


NO_OVERRIDES = Overrides()


def missing_rate(origin: str) -> GaitloopError:
    return GaitloopError(f"{origin} does not give its sampling rate. Give `rate`, in Hz.")
