"""Make a file's samples even and finite, and mark where they were not."""

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array, Event
from gaitloop.core.signals import stretches
from gaitloop.streams.markers import GAP
from gaitloop.streams.timestamps import Break

MOST_VALUES = 1_000_000_000
"""Channels times samples: 8 GB in memory, or over four hours of 64 channels at 1 kHz."""
LONGEST_GAP = 600.0
"""Seconds. A longer one is a pause between sessions or a jump of the clock, and is shortened to a second."""


def check_count(channels: int, samples: int, origin: str) -> None:
    if max(1, channels) * samples > MOST_VALUES:
        raise GaitloopError(
            f"{origin} has {channels} channels of {samples:,} samples, and the limit is "
            f"{MOST_VALUES:,} values. Split it, or save it at a lower rate."
        )


def bounded(breaks: list[Break], rate: float, origin: str) -> list[Break]:
    """The breaks with overlong gaps shortened, and a warning for those and for clock resets."""
    if resets := sum(not found.lost for found in breaks):
        warn(f"The clock of {origin} jumps back {resets} time(s). Events near there may be misplaced.")
    if long := sum(found.lost > LONGEST_GAP * rate for found in breaks):
        warn(f"{origin} has {long} pause(s) of over {LONGEST_GAP:g} s. Each was shortened to a second.")
    return [
        Break(found.position, round(rate)) if found.lost > LONGEST_GAP * rate else found for found in breaks
    ]


def fill_gaps(
    samples: Array, indices: NDArray[np.int64], rate: float, origin: str
) -> tuple[Array, list[Event]]:
    """Put each sample at its index and hold it over those that were lost. The events span the gaps."""
    total = int(indices[-1]) + 1
    if total == len(indices):
        return samples, []
    check_count(len(samples), total, origin)
    repeats = np.diff(indices, append=total)
    gaps = [
        Event((indices[at] + 1) / rate, (repeats[at] - 1) / rate, GAP) for at in np.flatnonzero(repeats > 1)
    ]
    warn(
        f"{origin} lost {total - len(indices):,} samples in {len(gaps):,} gap(s), the first at "
        f"{gaps[0].onset:.2f} s. The last value is held over each, under an event {GAP}."
    )
    return np.repeat(samples, repeats, axis=1), [Event(float(g.onset), float(g.duration), GAP) for g in gaps]


def hold_last_number(row: Array) -> None:
    """In place of NaN and infinity. Before the first number, that number; with none at all, 0."""
    good = np.isfinite(row)
    newest = np.maximum.accumulate(np.where(good, np.arange(len(row)), good.argmax()))
    row[:] = row[newest] if good.any() else 0.0


def mend_missing(samples: Array, rate: float, origin: str) -> list[Event]:
    """Hold the last number over NaN and infinity, in place. The events span samples with no number at all."""
    spoilt = [row for row in samples if not np.isfinite(row).all()]
    if not spoilt:
        return []
    all_missing = np.full(samples.shape[1], len(spoilt) == len(samples))
    count = 0
    for row in spoilt:
        good = np.isfinite(row)
        all_missing &= ~good
        count += int((~good).sum())
        hold_last_number(row)
    warn(f"{origin} has {count:,} missing value(s) in {len(spoilt)} channel(s). The last value is held.")
    return [Event(start / rate, (stop - start) / rate, GAP) for start, stop in stretches(all_missing)]
