"""Time and memory over a long run. A failure must be confirmed by a second, longer run."""

import gc
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import wraps
from itertools import cycle

import numpy as np
import psutil

from gaitloop.checks.check import CheckGroup, Skip, Violation
from gaitloop.checks.chunking import Chunking
from gaitloop.checks.fixture import CheckFixture
from gaitloop.checks.isolation.decoder_host import DecoderHost
from gaitloop.core.recording import Array

CHECKS = CheckGroup("contract")

_RUN_LIMITS = ((600.0, 1.2), (1200.0, 8.0))
"""The first run and the confirming one end at so many seconds of signal, or of the decoder's time."""
_FEWEST_HOPS = 20
_MOST_GROWTH = 500e6
_NOISE_OF_TRACING = 64e3
_NOISE_OF_THE_ALLOCATOR = 30e6
_NEGLIGIBLE_SHARE_OF_HOP = 2e-4


@dataclass
class ResourceUsage:
    """One entry for each hop from the first decision on."""

    hop: float
    """Seconds of signal."""
    seconds: list[float]
    traced: list[int]
    """Bytes, from `tracemalloc`."""
    resident: list[int]
    """Bytes, of the whole process."""

    @property
    def duration(self) -> float:
        return self.hop * len(self.seconds)


def measure_usage(
    host: DecoderHost,
    name: str,
    copied: bool,
    eeg: Array,
    tick: int,
    hop: float,
    span: tuple[float, float],
    trace: bool,
) -> ResourceUsage:
    """Runs in the decoder's process, on `eeg` forwards and backwards in turn, so that it has no jumps."""
    hops, ticks = int(span[0] / hop), max(1, round(hop / 0.02))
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
                if table[0, done] > max(span[1] / 4, 2 * hop):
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
    return ResourceUsage(hop, *table[:, :done].tolist())


def _endless(eeg: Array, tick: int) -> Iterator[Array]:
    whole = eeg[:, : eeg.shape[1] // tick * tick]
    for signal in cycle((whole, whole[:, ::-1])):
        yield from Chunking((tick,)).blocks(signal)


def _confirmed(trace: bool = False) -> Callable:
    """Make a check from a test of a `ResourceUsage`. What does not pass is tested again, on a longer run."""

    def usage(fixture: CheckFixture, limits: tuple[float, float]) -> ResourceUsage:
        hop = max(1, round(fixture.hop / fixture.tick)) * fixture.tick / fixture.rate
        arguments = fixture.test.eeg, fixture.tick, hop, limits, trace
        return fixture.once(f"usage {limits} {trace}", lambda: fixture.call_fitted(measure_usage, *arguments))

    def decorate(test: Callable[[CheckFixture, ResourceUsage], str]) -> Callable:
        @wraps(test)
        def check(fixture: CheckFixture) -> str:
            first = usage(fixture, _RUN_LIMITS[0])
            try:
                return test(fixture, first)
            except (Violation, Skip):
                return test(fixture, usage(fixture, _RUN_LIMITS[1]))

        return check

    return decorate


@CHECKS.add(
    "A hop of signal takes less than a hop to decode, on one core.",
    "Commands would come ever later, until the watchdog stopped the walker.",
)
@_confirmed()
def time_within_hop(fixture: CheckFixture, usage: ResourceUsage) -> str:
    """Fails if more than one hop, plus one in a thousand, takes longer than `hop_share` of a hop."""
    seconds, limit = np.array(usage.seconds), fixture.limits.hop_share * usage.hop
    late = int(np.sum(seconds > limit))
    measured = f"median {_ms(np.median(seconds))}, longest {_ms(seconds.max())}"
    if late > 1 + len(seconds) / 1000:
        raise Violation(f"{late} of {len(seconds)} hops took longer than {_ms(limit)}: {measured}.")
    return f"A hop of {_ms(usage.hop)} took: {measured}, over {usage.duration:.0f} s of signal."


@CHECKS.add(
    "The time for a hop does not grow over a long run.",
    "The decoder would keep up at first, and fall behind later. Keep a bounded history.",
)
@_confirmed()
def time_flat(fixture: CheckFixture, usage: ResourceUsage) -> str:
    """Compare the time for a hop early, half way and late in the run.

    Each tenth of the run gives its mean time, without its slowest 10 %. Early, middle and late are the lower
    of tenths 1 and 2, 4 and 5, and 9 and 10. It fails if late is above 2 × early, above 1.4 × middle, and
    above early by more than 0.02 % of a hop.
    """
    _require_length(usage)
    tenths = [float(np.mean(np.sort(part)[: -len(part) // 10])) for part in np.array_split(usage.seconds, 10)]
    early, middle, late = min(tenths[:2]), min(tenths[3:5]), min(tenths[-2:])
    measured = f"A hop took {_ms(early)} at first and {_ms(late)} after {usage.duration:.0f} s of signal"
    # A buffer that fills and then stays full is slower than at first, but no slower than half way.
    if late > max(2 * early, 1.4 * middle, early + _NEGLIGIBLE_SHARE_OF_HOP * usage.hop):
        raise Violation(f"{measured}, and it was still slowing down.")
    return f"{measured}."


@CHECKS.add(
    "Memory does not grow over a long run.", "A long session could run out of memory. Keep a bounded history."
)
@_confirmed(trace=True)
def memory_flat(fixture: CheckFixture, usage: ResourceUsage) -> str:
    """Growth is the lowest memory of the last 15 % of the run, minus the highest of the first 40 %.

    A buffer that is regularly trimmed therefore shows none. The rate is over the 45 % between.
    Less than 64 kB of traced memory, or 30 MB of resident memory, counts as none.
    """
    count, hours = len(usage.seconds), 0.45 * usage.duration / 3600
    if usage.resident[-1] - usage.resident[0] < _MOST_GROWTH:
        _require_length(usage)
    rates = [0.0]
    for values, noise in ((usage.traced, _NOISE_OF_TRACING), (usage.resident, _NOISE_OF_THE_ALLOCATOR)):
        growth = min(values[int(0.85 * count) :]) - max(values[: 1 + int(0.4 * count)])
        rates.append(growth / 1e6 / hours if growth > noise else 0.0)
    if not (rate := max(rates)):
        return f"Memory did not grow over {usage.duration:.0f} s of signal."
    measured = f"Memory grew by {rate:,.0f} MB an hour over {usage.duration:.0f} s of signal"
    if rate > fixture.limits.megabytes_per_hour:
        raise Violation(f"{measured}; the limit is {fixture.limits.megabytes_per_hour:g}.")
    return f"{measured}, which is within the limit of {fixture.limits.megabytes_per_hour:g}."


def _require_length(usage: ResourceUsage) -> None:
    if len(usage.seconds) < 2 * _FEWEST_HOPS:
        raise Skip(f"The decoder decoded only {len(usage.seconds)} hops, which are too few to show a trend.")


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:.{2 if seconds < 0.01 else 0}f} ms"
