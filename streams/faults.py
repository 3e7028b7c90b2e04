"""Scheduled faults of the signal and of its transport, for a running source or a finished recording."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from gaitloop.core.channels import canonical
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.interfaces import TICK, Source
from gaitloop.core.recording import Array
from gaitloop.core.seeds import generator
from gaitloop.core.settings import Settings, normalize_name, parse_assignments
from gaitloop.core.signals import IMU_FIELDS, Block, SignalInfo, samples_before, stretches
from gaitloop.streams.sample_buffer import SampleBuffer

SignalFaultKind = Literal[
    "offset", "gain", "mains", "average_reference", "dropped", "noisy", "flat", "railed", "nan_burst"
]
"""The kinds that the decoder checks inject."""
FaultKind = Literal["dropout", "jitter", "delay", "drift", "outage", "slow_decoder", "loose", SignalFaultKind]

DEFAULT_SIZES = {
    "jitter": 0.05,
    "delay": 0.2,
    "drift": 0.001,
    "slow_decoder": 0.1,
    "loose": 200.0,
    "offset": 20_000.0,
    "gain": 2.0,
    "mains": 100.0,
    "dropped": 0.05,
    "noisy": 200.0,
    "railed": 187_500.0,
    "nan_burst": 0.5,
}
"""In the units of `Fault.size`."""
SINGLE_CHANNEL = ("loose", "noisy", "flat", "railed")

_MULTICHANNEL = ("offset", "gain", "mains", "nan_burst")
"""These act on all EEG and EOG channels, unless one channel is named."""
_DEFAULT_DURATIONS = {"dropout": 0.2, "outage": 3.0}
_MAX_SIZES = {"dropout": 1, "dropped": 1, "jitter": 10, "delay": 60, "drift": 0.1, "slow_decoder": 60}
_ALIASES = {"dc_offset": "offset", "gain_change": "gain", "dropped_samples": "dropped"}
"""The names of the checks that inject these kinds. A final ``_channel`` is accepted too."""
_MAINS_HZ = 50.0
_PAGE_SIZE = 4096


class Fault(Settings):
    """One scheduled fault. `FaultInjector` and `with_faults` give the equation of each kind."""

    kind: FaultKind
    at: float = Field(0.0, ge=0)
    """Seconds of signal before it begins."""
    duration: float | None = Field(None, gt=0)
    """Seconds. By default 0.2 for dropout, 3 for outage and 0.5 for nan_burst; the others last to the end."""
    size: float = Field(1.0, gt=0)
    """dropout, dropped: share of the 20 ms packets. jitter, delay: seconds late, at most. drift: share by
    which the amplifier's clock is slow. slow_decoder: seconds for each decision. loose, railed, offset,
    mains, noisy: µV. gain: the factor. nan_burst: seconds, the same as its duration."""
    channel: str | None = None
    """The faulty electrode. By default Cz for loose, noisy, flat and railed, and all EEG and EOG channels for
    offset, gain, mains and nan_burst."""

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        given = {normalize_name(str(key)): value for key, value in values.items() if value is not None}
        if "kind" not in given:
            return given
        kind = normalize_name(str(given["kind"]))
        kind = _ALIASES.get(kind, kind.removesuffix("_channel"))
        if kind not in get_args(FaultKind):
            raise unknown("fault", str(given["kind"]), get_args(FaultKind))
        size, duration = DEFAULT_SIZES.get(kind, 1.0), _DEFAULT_DURATIONS.get(kind)
        if kind == "nan_burst":
            size = duration = given.get("size", given.get("duration", size))
        return {"size": size, "duration": duration, **given, "kind": kind}

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        kind, size = self.kind, self.size
        if size > (limit := _MAX_SIZES.get(kind, math.inf if kind in ("loose", "railed") else 1e9)):
            raise ValueError(f"size is {size:g}. For {kind} give at most {limit:g}; times are in seconds.")
        if kind == "nan_burst" and size != self.duration:
            raise ValueError("the size of nan_burst is its duration. Give only one of them.")
        if self.channel is not None and kind not in SINGLE_CHANNEL + _MULTICHANNEL:
            raise ValueError(f"{kind} affects every channel. Leave channel out.")
        return self

    @property
    def end(self) -> float:
        return math.inf if self.duration is None else self.at + self.duration

    def active(self, time: Any) -> Any:
        """Whether it acts at this time, or at each of an array of times."""
        return (time >= self.at - 1e-9) & (time < self.end - 1e-9)


def parse_fault(text: str) -> Fault:
    """A fault from text such as ``railed:at=10,duration=5,channel=Cz``."""
    kind, _, rest = text.partition(":")
    values = parse_assignments(part for part in rest.split(",") if part.strip())
    values = {key: str(value) if normalize_name(key) == "channel" else value for key, value in values.items()}
    return Fault.parse({**values, "kind": kind.strip()}, f"`faults={[text]}`")


def clock_drift(faults: Sequence[Fault], time: Any) -> Any:
    """Seconds by which the amplifier's clock is behind at this time, or at each of an array of times."""
    drifts = (fault for fault in faults if fault.kind == "drift")
    return sum(fault.size * (np.clip(time, fault.at, fault.end) - fault.at) for fault in drifts)


def with_faults(source: Source, faults: Sequence[Fault], seed: int = 0) -> Source:
    r"""`source` as it would arrive with these faults. Markers are not affected.

    Notes
    -----
    These are gaitloop's own models. They are not fitted to any amplifier. Each block passes three steps.

    1. The faults change the EEG's values, in the order given. See `FaultInjector`.
    2. Each 20 ms packet of EEG and IMU samples is lost with probability ``size`` during a ``dropout``, and
       with probability 1 during an ``outage``. The next block then starts at a later sample index.
    3. A read at time :math:`t` gives the samples from before :math:`t - L(t)`, with

       .. math:: L(t) = \sum_\text{delay} s + \sum_\text{jitter} s\,u(t)
                 + \sum_\text{drift} s\,(\operatorname{clip}(t, t_0, t_1) - t_0).

       Here :math:`s` is a fault's size, :math:`t_0` and :math:`t_1` are its start and end in seconds, and
       :math:`u(t)` is uniform in [0, 1), new every 20 ms. The first two sums are over active faults.

    The loop applies ``slow_decoder``: it adds ``size`` seconds to the time that each decision takes.
    """
    faults = [fault for fault in faults if fault.kind != "slow_decoder"]
    return _FaultySource(source, faults, seed) if faults else source


class FaultInjector:
    r"""Applies one fault to consecutive blocks of EEG. The result does not depend on the size of the blocks.

    Parameters
    ----------
    fault : Fault
        The fault. A kind that only loses or delays samples changes nothing here.
    info : SignalInfo
        The rate, channels and channel types of the signal.
    seed : int
        Fixes the random numbers.
    index : int
        The fault's position in its schedule, so that two faults of one kind get different random numbers.

    Notes
    -----
    These are gaitloop's own models. They are not fitted to any amplifier. A fault acts from the first sample
    at or after ``at``. Let :math:`x_c` be channel :math:`c` in µV, :math:`s` the size, :math:`t` the time of
    a sample, and :math:`\tau` the time since the first affected sample, both in seconds.

    offset
        :math:`x_c + b_c`, with :math:`b_c` uniform in :math:`[-s, s)`, drawn once.
    gain
        :math:`s\,x_c`.
    mains
        :math:`x_c + s\,g_c \sin(2\pi\,50\,\tau + \phi_c)`. The gain :math:`g_c` is uniform in [0.5, 1.5), and
        the phase :math:`\phi_c` is normal with a standard deviation of 0.3 rad. Both are drawn once.
    average_reference
        :math:`x_c - \frac{1}{C} \sum_k x_k`, over the :math:`C` channels of type EEG.
    dropped
        The samples form packets of 20 ms. With probability :math:`s`, each packet but the first is replaced
        by the sample before it, in every channel. Unlike ``dropout``, this leaves no gap in the indices.
    noisy
        :math:`x_c + e`, where :math:`e` is white Gaussian noise with standard deviation :math:`s`.
    flat, railed
        0 for flat, and :math:`s` for railed.
    nan_burst
        NaN for :math:`s` seconds, rounded to whole samples, and for at least one sample.
    loose
        :math:`x_c + s\,(\sin(2\pi\,50\,t) + u + 2 v)`, with :math:`u` and :math:`v` uniform in [-0.5, 0.5).
        The noise :math:`u` is new for each sample, and the electrode's potential :math:`v` every 1/3 s.

    If no channel is named and there is no Cz, noisy and flat take the first EEG channel, and loose and railed
    take the first channel.
    """

    def __init__(self, fault: Fault, info: SignalInfo, seed: int = 0, index: int = 0) -> None:
        self.fault, self._rate, self._seed, self._index = fault, info.rate, seed, index
        self._scalp = _rows_of_type(info, "eeg")
        self._rows = _affected_rows(fault, info)
        self._random = random = generator(seed, "fault", fault.kind, *([index] if index else []))
        shape = (len(self._rows), 1)
        if fault.kind == "offset":
            self._offsets = random.uniform(-fault.size, fault.size, shape)
        elif fault.kind == "mains":
            self._gains, self._phases = random.uniform(0.5, 1.5, shape), random.normal(0, 0.3, shape)
        self._page, self._page_values = -1, np.empty(0)
        self._last_index, self._last_draw = -1, np.inf
        self._held = np.empty((len(info.channels), 0))

    def apply(self, eeg: Array, start: int = 0) -> None:
        """Change `eeg`, (channels, samples) in µV, in place. `start` is the index of its first sample."""
        fault, rate, rows, size = self.fault, self._rate, self._rows, self.fault.size
        onset, end = (np.ceil((time - 1e-9) * rate) for time in (fault.at, fault.end))
        if fault.kind == "nan_burst":
            end = onset + max(1, round(size * rate))
        first, stop = max(start, onset), min(start + eeg.shape[1], end)
        if first >= stop:
            return
        indices = np.arange(int(first), int(stop))
        eeg, elapsed = eeg[:, indices[0] - start : int(stop) - start], indices - int(onset)
        match fault.kind:
            case "offset":
                eeg[rows] += self._offsets
            case "gain":
                eeg[rows] *= size
            case "mains":
                eeg[rows] += (
                    size * self._gains * np.sin(2 * np.pi * _MAINS_HZ * elapsed / rate + self._phases)
                )
            case "average_reference":
                # The rounding of `mean` depends on the block's shape.
                eeg[self._scalp] -= eeg[self._scalp].cumsum(axis=0)[-1:] / len(self._scalp)
            case "dropped":
                lost = self._draws(self._random.random, elapsed // max(1, round(TICK * rate)) - 1) < size
                padded = np.hstack([self._held, eeg])
                columns = np.arange(self._held.shape[1], padded.shape[1])
                eeg[:] = padded[:, np.maximum.accumulate(np.where(lost, 0, columns))]
                self._held = eeg[:, -1:].copy()
            case "noisy":
                eeg[rows] += size * self._draws(self._random.standard_normal, elapsed)
            case "flat" | "railed" | "nan_burst":
                eeg[rows] = {"flat": 0.0, "railed": size, "nan_burst": np.nan}[fault.kind]
            case "loose":
                times = indices / rate
                noise, jumps = self.uniform(indices) - 0.5, self.uniform((3 * times).astype(int)) - 0.5
                eeg[rows] += size * (np.sin(2 * np.pi * _MAINS_HZ * times) + noise + 2 * jumps)

    def uniform(self, indices: np.ndarray) -> Array:
        """Numbers in [0, 1), each fixed by its index. The indices may come in any order."""
        pages, places = np.divmod(indices, _PAGE_SIZE)
        values = np.empty(len(indices))
        for page in np.unique(pages).tolist():
            if page != self._page:
                self._page = page
                self._page_values = generator(self._seed, "fault", self._index, page).random(_PAGE_SIZE)
            values[pages == page] = self._page_values[places[pages == page]]
        return values

    def _draws(self, draw: Callable[[int], Array], indices: np.ndarray) -> Array:
        """The numbers at these indices of the sequence that `draw` gives. Indices must never decrease."""
        values = np.append(self._last_draw, draw(indices[-1] - self._last_index))[indices - self._last_index]
        self._last_index, self._last_draw = indices[-1], values[-1]
        return values


class _FaultySource:
    def __init__(self, source: Source, faults: Sequence[Fault], seed: int) -> None:
        self._source, self._faults, self.info = source, faults, source.info
        self._injectors = [FaultInjector(fault, self.info, seed, index) for index, fault in enumerate(faults)]
        self._eeg = SampleBuffer(len(self.info.channels))
        self._imu = SampleBuffer(len(IMU_FIELDS) * len(self.info.imu_places))

    def read(self, until: float) -> Block | None:
        block = self._source.read(until)
        if block is not None:
            eeg = block.eeg.copy()
            for injector in self._injectors:
                injector.apply(eeg, block.start)
            self._transmit(self._eeg, block.start, eeg, self.info.rate)
            if block.imu is not None:
                self._transmit(self._imu, block.imu_start, block.imu, self.info.imu_rate)
        elif not self._eeg:
            return None
        delay = self._delay(until)
        result = Block(*self._eeg.take(samples_before(until - delay, self.info.rate)), lag=delay)
        if self.info.imu_places:
            result.imu_start, result.imu = self._imu.take(samples_before(until - delay, self.info.imu_rate))
        if block is not None:
            result.markers, result.lag = block.markers, block.lag + delay
        return result

    def close(self) -> None:
        self._source.close()

    def _delay(self, time: float) -> float:
        delay = float(clock_drift(self._faults, time))
        for fault, injector in zip(self._faults, self._injectors, strict=True):
            if fault.kind == "delay" and fault.active(time):
                delay += fault.size
            elif fault.kind == "jitter" and fault.active(time):
                delay += fault.size * float(injector.uniform(np.array([round(time / TICK)]))[0])
        return delay

    def _transmit(self, buffer: SampleBuffer, start: int, samples: Array, rate: float) -> None:
        """Add the samples that are not lost to `buffer`."""
        times = (start + np.arange(samples.shape[1])) / rate
        kept = np.ones(len(times), dtype=bool)
        for fault, injector in zip(self._faults, self._injectors, strict=True):
            if fault.kind in ("dropout", "outage") and (active := fault.active(times)).any():
                share = fault.size if fault.kind == "dropout" else 1.0
                kept &= ~(active & (injector.uniform((times / TICK + 1e-6).astype(int)) < share))
        for first, last in stretches(kept):
            buffer.add(start + first, samples[:, first:last])


def _affected_rows(fault: Fault, info: SignalInfo) -> list[int]:
    if fault.channel is None and fault.kind not in SINGLE_CHANNEL:
        return _rows_of_type(info, "eeg", "eog")
    names = [canonical(name).casefold() for name in info.channels]
    if (wanted := canonical(fault.channel or "Cz").casefold()) in names:
        return [names.index(wanted)]
    if fault.channel is not None:
        raise GaitloopError(f"The {fault.kind} fault: {unknown('channel', fault.channel, info.channels)}")
    return [0] if fault.kind in ("loose", "railed") else _rows_of_type(info, "eeg")[:1]


def _rows_of_type(info: SignalInfo, *types: str) -> list[int]:
    return [row for row, kind in enumerate(info.channel_types) if kind in types]
