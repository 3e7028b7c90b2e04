"""A text export's sampling rate, and the sample index of each row, from its counter or its time stamps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array
from gaitloop.streams.files.text.columns import Column, stated_rate
from gaitloop.streams.files.text.counters import MAX_REORDERED, CounterSteps, read_counter
from gaitloop.streams.files.text.devices import DeviceLayout
from gaitloop.streams.files.text.tables import Table
from gaitloop.streams.gaps import limit_gaps
from gaitloop.streams.overrides import MAX_RATE
from gaitloop.streams.timestamps import RATE_TOLERANCE, Break, find_breaks, numbered, rate_warning

_SECONDS_IN = {
    "s": 1.0,
    "sec": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "msecs": 1e-3,
    "us": 1e-6,
    "\u03bcs": 1e-6,
    "ns": 1e-9,
}
_TICKS = (1.0, 1e-3, 1e-4, 1e-6, 1e-9)
_TIME_OF_DAY = re.compile(r"(?:(\d{1,2}):)?(\d{1,2}):(\d{1,2}(?:[.,]\d+)?)")
_COMMON_RATES = (100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_DAY = 86_400.0
_MAX_STAMP = 1e19
"""Above a Unix time in nanoseconds. A larger one is damaged."""


@dataclass(frozen=True)
class RowTimes:
    rate: float
    """Hz."""
    rows: NDArray[np.int64]
    """The rows to use, in order."""
    indices: NDArray[np.int64]
    """The sample that each of them is."""
    start: float
    """Seconds on the file's clock at the first row, or 0 if it has none."""
    columns: Sequence[Column]
    """Those that were used."""
    is_assumed: bool
    """Whether the rate is the device's usual one, because nothing else gives it."""


def time_rows(
    table: Table, columns: Sequence[Column], device: DeviceLayout, given_rate: float | None, origin: str
) -> RowTimes | None:
    """None if nothing gives the rate. The first time column and counter that can be read are used."""
    stated = given_rate or stated_rate(table, columns, device)
    used = [column for column in columns if column.role == "rate"]
    stamps, counter, start = None, None, 0.0
    for column in columns:
        if column.role == "time" and stamps is None and (read := _read_stamps(table, column, stated, origin)):
            stamps, start = read
            used.append(column)
        elif column.role == "counter" and not counter:
            counter = read_counter(table.values[column.index], device.cycles)
            used += [column] if counter else []
    estimate = None if stamps is None else estimate_rate(stamps, counter.steps if counter else None)
    rate, count = stated or estimate or device.rate, len(table.lines)
    if not rate:
        return None
    if rate > MAX_RATE:
        raise GaitloopError(
            f"{origin} {'declares' if stated else 'has time stamps that show'} {rate:,.0f} Hz, and the limit "
            f"is {MAX_RATE / 1000:g} kHz. Save it at a lower rate, or give `rate` if that one is wrong."
        )
    if estimate and not given_rate and abs(estimate / rate - 1) > RATE_TOLERANCE and count > 5 * rate:
        warn(rate_warning(origin, rate, estimate))
    if stamps is not None and estimate and abs(estimate / rate - 1) > 0.25:
        stamps = stamps * (estimate / rate)
    rows, indices = _number_rows(count, stamps, counter, rate, origin)
    return RowTimes(rate, rows, indices, start, used, is_assumed=not (stated or estimate))


def _read_stamps(table: Table, column: Column, rate: float | None, origin: str) -> tuple[Array, float] | None:
    """Each row's time from the first row, and that row's own, in seconds."""
    words, stamps = table.words[column.index], table.values[column.index].copy()
    is_clock = len(words) > len(stamps) / 2
    if is_clock:
        stamps[list(words)] = [_clock_seconds(text) for text in words.values()]
    known = np.flatnonzero(np.abs(stamps) < _MAX_STAMP)
    if len(known) < max(2, len(stamps) / 2) or not np.ptp(stamps[known]):
        return None
    step = (stamps[known[-1]] - stamps[known[0]]) / (known[-1] - known[0])
    rows = np.arange(len(stamps))
    stamps = np.interp(rows, known, stamps[known]) + abs(step) * (rows - rows.clip(known[0], known[-1]))
    if is_clock:
        stamps[1:] += _DAY * np.cumsum(np.diff(stamps) < -_DAY / 2)
    tick = 1.0 if is_clock else _SECONDS_IN.get(column.unit.lower()) or _tick(stamps, column, rate, origin)
    return ((stamps - stamps[0]) * tick, float(stamps[0] * tick)) if tick else None


def estimate_rate(stamps: Array, steps: NDArray[np.int64] | None) -> float | None:
    r"""Estimate the sampling rate in Hz from `stamps`, (rows,) in seconds, and the counter's `steps`.

    Notes
    -----
    This is gaitloop's own method. With the stamp :math:`s_i` and the sample count :math:`n_i` of each row,

    .. math:: f_i = (n_{i+L} - n_i) / (s_{i+L} - s_i),

    where :math:`L` is an eighth of the rows, from 1 to 2,048. Long spans reduce the effect of jitter. The
    estimate is the mean of the :math:`f_i` within 4 % of their median, which leaves out spans with a gap. No
    clock is exact, so it is rounded to a common rate within 0.5 %, or else to a whole number within 0.1 %.
    """
    if steps is None:
        steps = _even_steps(stamps)
    counts = np.arange(len(stamps)) if steps is None else np.cumsum([0, *steps])
    span = max(1, min(len(stamps) // 8, 2048))
    taken, counted = stamps[span:] - stamps[:-span], counts[span:] - counts[:-span]
    usable = (taken > 0) & (counted > 0)
    if not usable.any():
        return None
    rates = counted[usable] / taken[usable]
    middle = np.sort(rates)[len(rates) // 2]
    rate = float(rates[np.abs(rates / middle - 1) < 0.04].mean())
    common = min(_COMMON_RATES, key=lambda common: abs(common - rate))
    if abs(common / rate - 1) < 5e-3:
        return float(common)
    return float(round(rate)) if abs(round(rate) / rate - 1) < 1e-3 else float(f"{rate:.6g}")


def _number_rows(
    count: int, stamps: Array | None, counter: CounterSteps | None, rate: float, origin: str
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The rows to use, in order, and the index of the sample that each is."""
    rows, steps = np.arange(count), counter.steps if counter else None
    if steps is None and stamps is not None:
        steps = _even_steps(stamps)
        if steps is None:
            breaks = find_breaks(stamps, rate, exact=False)[0]
            return rows, numbered(count, limit_gaps(breaks, rate, origin))
    elif counter and stamps is not None:
        steps = _add_wraps(counter, stamps, rate)
    if steps is None:
        return rows, rows
    steps = steps.copy()
    odd = np.flatnonzero((steps < -MAX_REORDERED) | (steps > MAX_REORDERED))
    for gap in limit_gaps([Break(int(at), max(0, int(steps[at]) - 1)) for at in odd], rate, origin):
        steps[gap.position] = gap.lost + 1
    indices, rows = np.unique(np.concatenate([[0], np.cumsum(steps)]), return_index=True)
    if len(rows) < count:
        warn(f"{origin} repeats {count - len(rows):,} sample(s). The first of each was kept.")
    return rows, indices - indices[0]


def _add_wraps(counter: CounterSteps, stamps: Array, rate: float) -> NDArray[np.int64]:
    """OpenBCI's and Emotiv's counters wrap every second, so only the stamps can show a longer gap."""
    steps, period = counter.steps.copy(), counter.period
    for gap in find_breaks(stamps - np.cumsum([0, *(steps - 1)]) / rate, rate, exact=False)[0]:
        steps[gap.position - 1] += period * round(gap.lost / period)
    return steps


def _even_steps(stamps: Array) -> NDArray[np.int64] | None:
    """The steps in samples, if the stamps lie on a grid, apart from rounding."""
    gaps = np.diff(stamps)
    common = np.median(gaps)
    if common <= 0:
        return None
    single = np.abs(gaps / common - 1) < 0.5
    steps = gaps / (gaps[single].mean() if single.any() else common)
    is_off = (np.abs(steps - np.rint(steps)) > 0.3) & (np.abs(steps) < MAX_REORDERED)
    if is_off.any() or (np.rint(steps) == 0).mean() > 0.02 or (gaps[np.rint(steps) == 0] != 0).any():
        return None
    return np.rint(steps.clip(-(2**40), 2**40)).astype(np.int64)


def _tick(stamps: Array, column: Column, rate: float | None, origin: str) -> float | None:
    """Infer the seconds in one unit of a time column that declares no unit.

    The first rule that applies decides: the known `rate`; a Unix time; Xsens' SampleTimeFine; seconds for a
    step under 0.2; and milliseconds, with a warning, for a step of up to 50 other than 1.
    """
    span = max(1, min(len(stamps) // 8, 256))
    step = float(np.median(stamps[span:] - stamps[:-span])) / span
    if step <= 0:
        return None
    if rate:
        return next((tick for tick in _TICKS if 0.5 < step * tick * rate < 2), 1 / (step * rate))
    for tick in _TICKS:
        if 1e9 < stamps[0] * tick < 4e9 and step * tick < 2:  # since 1970
            return tick
    if "fine" in column.name.lower():
        return 1e-6 if step > 1000 else 1e-4
    if step < 0.2:
        return 1.0
    if step == 1 or step > 50:
        return None
    warn(f"The column {column.name} of {origin} has no unit, and is read as ms. If not, give `rate`.")
    return 1e-3


def _clock_seconds(text: str) -> float:
    try:
        date = datetime.fromisoformat(text)
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    except ValueError:
        match = _TIME_OF_DAY.search(text)
    if not match:
        return np.nan
    return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3].replace(",", "."))
