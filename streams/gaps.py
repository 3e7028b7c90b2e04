"""Fill the gaps and missing values of a recording, and mark them with events."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array, Event
from gaitloop.core.signals import Block, stretches
from gaitloop.streams.markers import GAP
from gaitloop.streams.timestamps import Break

MAX_VALUES = 1_000_000_000
"""Channels times samples: 8 GB in memory, or over four hours of 64 channels at 1 kHz."""
MAX_GAP = 600.0
"""Seconds. A longer one is a pause between sessions or a jump of the clock, and is shortened to a second."""


def check_count(channels: int, samples: int, origin: str) -> None:
    if max(1, channels) * samples > MAX_VALUES:
        raise GaitloopError(
            f"{origin} has {channels} channels of {samples:,} samples, and the limit is "
            f"{MAX_VALUES:,} values. Split it, or save it at a lower rate."
        )


def limit_gaps(breaks: list[Break], rate: float, origin: str) -> list[Break]:
    """Shorten gaps of over `MAX_GAP` to a second, and warn of them and of clock resets."""
    if resets := sum(not gap.lost for gap in breaks):
        warn(f"The clock of {origin} jumps back {resets} time(s). Events near there may be misplaced.")
    if long := sum(gap.lost > MAX_GAP * rate for gap in breaks):
        warn(f"{origin} has {long} pause(s) of over {MAX_GAP:g} s. Each was shortened to a second.")
    return [Break(gap.position, round(rate)) if gap.lost > MAX_GAP * rate else gap for gap in breaks]


def fill_gaps(
    samples: Array, indices: NDArray[np.int64], rate: float, origin: str
) -> tuple[Array, list[Event]]:
    """Put each sample at its index, and repeat it over the lost samples that follow (zero-order hold).

    `samples` is (channels, received) and `indices` is (received,), increasing from 0. The result is
    (channels, indices[-1] + 1), with one `GAP` event for each gap.
    """
    total = int(indices[-1]) + 1
    if total == len(indices):
        return samples, []
    check_count(len(samples), total, origin)
    repeats = np.diff(indices, append=total)
    before = np.flatnonzero(repeats > 1)
    gaps = [Event(float(indices[at] + 1) / rate, float(repeats[at] - 1) / rate, GAP) for at in before]
    warn(
        f"{origin} lost {total - len(indices):,} samples in {len(gaps):,} gap(s), the first at "
        f"{gaps[0].onset:.2f} s. The last value is held over each, under an event {GAP}."
    )
    return np.repeat(samples, repeats, axis=1), gaps


def forward_fill(row: Array) -> None:
    """Replace NaN and infinity by the last finite value; at the start by the first one, or else by 0."""
    good = np.isfinite(row)
    newest = np.maximum.accumulate(np.where(good, np.arange(len(row)), good.argmax()))
    row[:] = row[newest] if good.any() else 0.0


def fill_missing(samples: Array, rate: float, origin: str) -> list[Event]:
    """Forward-fill NaN and infinity, in place. The events span the samples where all channels are missing."""
    rows = [row for row in samples if not np.isfinite(row).all()]
    if not rows:
        return []
    missing = np.array([~np.isfinite(row) for row in rows])
    for row in rows:
        forward_fill(row)
    warn(
        f"{origin} has {missing.sum():,} missing value(s) in {len(rows)} channel(s). The last value is held."
    )
    gaps = stretches(np.logical_and.reduce(missing)) if len(rows) == len(samples) else []
    return [Event(start / rate, (stop - start) / rate, GAP) for start, stop in gaps]


def gaps_between(blocks: Sequence[Block], rate: float) -> list[Event]:
    """A `GAP` event for each loss of samples before one of these consecutive blocks, from sample 0 on."""
    events, expected = [], 0
    for block in (block for block in blocks if block.eeg.shape[1]):
        if block.start > expected:
            events.append(Event(expected / rate, (block.start - expected) / rate, GAP))
        expected = block.start + block.eeg.shape[1]
    return events
