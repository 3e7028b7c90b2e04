"""Time and memory over a long run. A verdict against the decoder needs a second, longer run that agrees."""

import gc
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import cycle

import numpy as np
import psutil

from gaitloop.checks.check import Check, Skip, Violation
from gaitloop.checks.chunking import Chunking
from gaitloop.checks.fixture import Lab
from gaitloop.checks.isolation.decoder_host import Host
from gaitloop.core.recording import Array

GROUP = "contract"

_RUNS = ((600.0, 1.2), (1200.0, 8.0))
"""The first run and the confirming one end at so many seconds of signal, or of the decoder's time."""
_FEWEST_HOPS = 20
_MOST_GROWTH = 500e6
_NOISE_OF_TRACING = 64e3
_NOISE_OF_THE_ALLOCATOR = 30e6
_NEGLIGIBLE_SHARE_OF_HOP = 2e-4


@dataclass
class Run:
    """One entry for each hop from the first decision on."""

    hop: float
    seconds: list[float] = field(default_factory=list)
    traced: list[int] = field(default_factory=list)
    resident: list[int] = field(default_factory=list)

    @property
    def duration(self) -> float:
        return self.hop * len(self.seconds)


def endure(
    host: Host,
    name: str,
    copied: bool,
    eeg: Array,
    tick: int,
    run: Run,
    span: tuple[float, float],
    trace: bool,
) -> Run:
    """Runs in the decoder's process, on `eeg` forwards and backwards in turn, so that it has no jumps."""
    hops, ticks = int(span[0] / run.hop), max(1, round(run.hop / 0.02))
    # Filled in place, because a list that grew would be counted as the decoder's.
    table, process = np.zeros((3, hops)), psutil.Process()
    stream, blocks = host.start(name, copied), _endless(eeg, tick)
    spent, done, decided, resident = 0.0, 0, False, 0
    for _ in range(round(2 * host.task.window / 0.02)):
        decided = decided or bool(stream.push(next(blocks)))
        if (spent := spent + stream.took) > span[1]:
            break
    if trace:
        tracemalloc.start()
    try:
        spent = 0.0
        while done < hops and (spent < span[1] or done < 3) and resident < table[2, 0] + _MOST_GROWTH:
            for _ in range(ticks):
                stream.push(next(blocks))
                table[0, done] += stream.took
                if table[0, done] > max(span[1] / 4, 2 * run.hop):
                    break
            if done % 10 == 0:
                gc.collect() if trace else None
                resident = process.memory_info().rss
            table[1:, done] = (
                tracemalloc.get_traced_memory()[0] if done % 10 == 0 else table[1, done - 1],
                resident,
            )
            spent, done = spent + table[0, done], done + 1
    finally:
        tracemalloc.stop()
    return Run(run.hop, *table[:, :done].tolist())


def _endless(eeg: Array, tick: int) -> Iterator[Array]:
    whole = eeg[:, : eeg.shape[1] // tick * tick]
    for signal in cycle((whole, whole[:, ::-1])):
        yield from Chunking((tick,)).blocks(signal)


def _run(lab: Lab, index: int, trace: bool) -> Run:
    def run() -> Run:
        hop = max(1, round(lab.hop / lab.tick)) * lab.tick / lab.rate
        return lab.call_fitted(endure, lab.test.eeg, lab.tick, Run(hop), _RUNS[index], trace)

    return lab.once(f"endurance {index} {trace}", run)


def _confirmed(lab: Lab, judge: Callable[[Lab, Run], str], trace: bool = False) -> str:
    first = _run(lab, 0, trace)
    try:
        return judge(lab, first)
    except (Violation, Skip):
        return judge(lab, _run(lab, 1, trace))


def _within_hop(lab: Lab, run: Run) -> str:
    seconds, limit = np.array(run.seconds), lab.limits.hop_share * run.hop
    late = int(np.sum(seconds > limit))
    measured = f"median {_ms(np.median(seconds))}, longest {_ms(seconds.max())}"
    if late > 1 + len(seconds) / 1000:
        raise Violation(f"{late} of {len(seconds)} hops took longer than {_ms(limit)}: {measured}.")
    return f"A hop of {_ms(run.hop)} took: {measured}, over {run.duration:.0f} s of signal."


def _steady_time(lab: Lab, run: Run) -> str:
    _require_length(run)
    tenths = [float(np.mean(np.sort(part)[: -len(part) // 10])) for part in np.array_split(run.seconds, 10)]
    early, middle, late = min(tenths[:2]), min(tenths[3:5]), min(tenths[-2:])
    measured = f"A hop took {_ms(early)} at first and {_ms(late)} after {run.duration:.0f} s of signal"
    # A buffer that fills and then stays full is slower than at first, but no slower than half way.
    if late > max(2 * early, 1.4 * middle, early + _NEGLIGIBLE_SHARE_OF_HOP * run.hop):
        raise Violation(f"{measured}, and it was still slowing down.")
    return f"{measured}."


def _steady_memory(lab: Lab, run: Run) -> str:
    """From the highest of the first 40 % to the lowest of the last 15 %, which forgives a trimmed buffer."""
    count, hours = len(run.seconds), 0.45 * run.duration / 3600
    if run.resident[-1] - run.resident[0] < _MOST_GROWTH:
        _require_length(run)
    rates = [0.0]
    for values, noise in ((run.traced, _NOISE_OF_TRACING), (run.resident, _NOISE_OF_THE_ALLOCATOR)):
        growth = min(values[int(0.85 * count) :]) - max(values[: 1 + int(0.4 * count)])
        rates.append(growth / 1e6 / hours if growth > noise else 0.0)
    if not (rate := max(rates)):
        return f"Memory did not grow over {run.duration:.0f} s of signal."
    measured = f"Memory grew by {rate:,.0f} MB an hour over {run.duration:.0f} s of signal"
    if rate > lab.limits.megabytes_per_hour:
        raise Violation(f"{measured}; the limit is {lab.limits.megabytes_per_hour:g}.")
    return f"{measured}, which is within the limit of {lab.limits.megabytes_per_hour:g}."


def _require_length(run: Run) -> None:
    if len(run.seconds) < 2 * _FEWEST_HOPS:
        raise Skip(
            f"The decoder got through only {len(run.seconds)} hops, which are too few to show a trend."
        )


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:.{2 if seconds < 0.01 else 0}f} ms"


CHECKS = [
    Check(
        "time_within_hop",
        GROUP,
        "A hop of signal takes less than a hop to decode, on one core.",
        "Commands would come ever later, until the watchdog stopped the walker.",
        lambda lab: _confirmed(lab, _within_hop),
    ),
    Check(
        "time_flat",
        GROUP,
        "The time for a hop does not grow over a long run.",
        "The decoder would keep up at first, and fall behind later. Keep a bounded history.",
        lambda lab: _confirmed(lab, _steady_time),
    ),
    Check(
        "memory_flat",
        GROUP,
        "Memory does not grow over a long run.",
        "A long session could run out of memory. Keep a bounded history.",
        lambda lab: _confirmed(lab, _steady_memory, trace=True),
    ),
]
