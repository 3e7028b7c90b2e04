"""What goes wrong in a real session, on a schedule."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gaitloop.core.channels import canonical
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.interfaces import TICK, Source
from gaitloop.core.recording import Array
from gaitloop.core.seeds import generator
from gaitloop.core.settings import Settings, normalize_name, parse_assignments
from gaitloop.core.signals import IMU_FIELDS, Block, samples_before, stretches
from gaitloop.streams.sample_buffer import Backlog

Kind = Literal["dropout", "jitter", "delay", "drift", "outage", "loose", "railed", "slow_decoder"]

_DEFAULTS: dict[str, dict[str, float]] = {
    "dropout": {"size": 1.0, "duration": 0.2},
    "jitter": {"size": 0.05},
    "delay": {"size": 0.2},
    "drift": {"size": 0.001},
    "outage": {"size": 1.0, "duration": 3.0},
    "loose": {"size": 200.0},
    "railed": {"size": 187_500.0},
    "slow_decoder": {"size": 0.1},
}
_MOST_SIZE = {"dropout": 1.0, "jitter": 10.0, "delay": 60.0, "drift": 0.1, "slow_decoder": 60.0}
_MAINS = 50.0
_DRAWS_AT_ONCE = 4096


class Fault(Settings):
    kind: Kind
    at: float = Field(0.0, ge=0)
    """Seconds of signal before it begins."""
    duration: float | None = Field(None, gt=0)
    """Seconds. Unless given, a dropout lasts 0.2 s, an outage 3 s, and the others to the end."""
    size: float = Field(1.0, gt=0)
    """dropout: share of 20 ms packets lost. jitter, delay: seconds late, at most. drift: share by which the
    amplifier's clock is slow. loose, railed: µV. slow_decoder: seconds a decision."""
    channel: str | None = None
    """The loose or railed electrode. Unless given it is Cz, or the first channel."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_kind(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        given = {normalize_name(str(key)): value for key, value in values.items() if value is not None}
        if "kind" not in given:
            return given
        kind = normalize_name(str(given["kind"]))
        if kind not in _DEFAULTS:
            raise unknown("fault", str(given["kind"]), _DEFAULTS)
        return {**_DEFAULTS[kind], **given}

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        if self.size > (most := _MOST_SIZE.get(self.kind, math.inf)):
            raise ValueError(
                f"size is {self.size:g}. For {self.kind} give at most {most:g}; times are in seconds."
            )
        if self.channel is not None and self.kind not in ("loose", "railed"):
            raise ValueError(f"{self.kind} affects every channel. Leave channel out.")
        return self

    @property
    def end(self) -> float:
        return math.inf if self.duration is None else self.at + self.duration

    def active(self, time: Any) -> Any:
        """Whether it acts at this time, or at each of an array of times."""
        return (time >= self.at - 1e-9) & (time < self.end - 1e-9)


def parse_fault(text: str) -> Fault:
    """A fault as typed on the command line, such as `railed:at=10,duration=5,channel=Cz`."""
    kind, _, rest = text.partition(":")
    values = parse_assignments(part for part in rest.split(",") if part.strip())
    values = {key: str(value) if normalize_name(key) == "channel" else value for key, value in values.items()}
    return Fault.parse({**values, "kind": kind.strip()}, f"--fault {text}")


def drifted(faults: Sequence[Fault], time: Any) -> Any:
    """Seconds by which the amplifier's clock has fallen behind at this time, or these times."""
    drifts = (fault for fault in faults if fault.kind == "drift")
    return sum(fault.size * (np.clip(time, fault.at, fault.end) - fault.at) for fault in drifts)


def with_faults(source: Source, faults: Sequence[Fault], seed: int = 0) -> Source:
    """`source` as it would arrive with these faults. Markers are spared; the loop applies `slow_decoder`."""
    faults = [fault for fault in faults if fault.kind != "slow_decoder"]
    return _Faulty(source, faults, seed) if faults else source


class _Draws:
    """Uniform numbers by index, so that a fault is the same whatever the size of the blocks."""

    def __init__(self, seed: int, index: int) -> None:
        self._seed, self._index = seed, index
        self._page, self._values = -1, np.empty(0)

    def at(self, indices: np.ndarray) -> Array:
        pages, places = np.divmod(indices, _DRAWS_AT_ONCE)
        values = np.empty(len(indices))
        for page in np.unique(pages).tolist():
            if page != self._page:
                self._page = page
                self._values = generator(self._seed, "fault", self._index, page).random(_DRAWS_AT_ONCE)
            values[pages == page] = self._values[places[pages == page]]
        return values


class _Faulty:
    def __init__(self, source: Source, faults: Sequence[Fault], seed: int) -> None:
        self._source, self._faults, self.info = source, faults, source.info
        self._draws = [_Draws(seed, index) for index in range(len(faults))]
        self._rows = [_row(fault, source.info.channels) for fault in faults]
        self._eeg = Backlog(len(self.info.channels))
        self._imu = Backlog(len(IMU_FIELDS) * len(self.info.imu_places))

    def read(self, until: float) -> Block | None:
        block = self._source.read(until)
        if block is not None:
            self._keep(self._eeg, block.start, self._spoiled(block), self.info.rate)
            if block.imu is not None:
                self._keep(self._imu, block.imu_start, block.imu, self.info.imu_rate)
        elif not self._eeg:
            return None
        late = self._lateness(until)
        result = Block(*self._eeg.take(samples_before(until - late, self.info.rate)), lag=late)
        if self.info.imu_places:
            result.imu_start, result.imu = self._imu.take(samples_before(until - late, self.info.imu_rate))
        if block is not None:
            result.markers, result.lag = block.markers, block.lag + late
        return result

    def close(self) -> None:
        self._source.close()

    def _lateness(self, time: float) -> float:
        late = float(drifted(self._faults, time))
        for fault, draws in zip(self._faults, self._draws, strict=True):
            if fault.kind == "delay" and fault.active(time):
                late += fault.size
            elif fault.kind == "jitter" and fault.active(time):
                late += fault.size * float(draws.at(np.array([round(time / TICK)]))[0])
        return late

    def _keep(self, backlog: Backlog, start: int, samples: Array, rate: float) -> None:
        times = (start + np.arange(samples.shape[1])) / rate
        kept = np.ones(len(times), dtype=bool)
        for fault, draws in zip(self._faults, self._draws, strict=True):
            if fault.kind in ("dropout", "outage") and (hit := fault.active(times)).any():
                share = fault.size if fault.kind == "dropout" else 1.0
                kept &= ~(hit & (draws.at((times / TICK + 1e-6).astype(int)) < share))
        for first, last in stretches(kept):
            backlog.add(start + first, samples[:, first:last])

    def _spoiled(self, block: Block) -> Array:
        eeg = block.eeg.copy()
        indices = block.start + np.arange(eeg.shape[1])
        times = indices / self.info.rate
        for fault, draws, row in zip(self._faults, self._draws, self._rows, strict=True):
            if fault.kind == "railed":
                eeg[row, fault.active(times)] = fault.size
            elif fault.kind == "loose" and (hit := fault.active(times)).any():
                # A poor contact picks up mains and noise, and its potential jumps as it shifts.
                hum = np.sin(2 * np.pi * _MAINS * times[hit])
                noise = draws.at(indices[hit]) - 0.5
                jumps = draws.at((3 * times[hit]).astype(int)) - 0.5
                eeg[row, hit] += fault.size * (hum + noise + 2 * jumps)
        return eeg


def _row(fault: Fault, channels: Sequence[str]) -> int:
    names = [canonical(name).casefold() for name in channels]
    wanted = canonical(fault.channel or "Cz").casefold()
    if wanted in names:
        return names.index(wanted)
    if fault.channel is not None:
        raise GaitloopError(f"The {fault.kind} fault: {unknown('channel', fault.channel, channels)}")
    return 0
