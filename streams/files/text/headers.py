"""Column names for the exports that have no row of them. Each function gives none if a table does not fit."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from gaitloop.streams.channel_contents import Content, content_of
from gaitloop.streams.files.text.tables import Table

Header = Callable[[Table], Sequence[str]]

_JUDGED_ROWS = 2000
_CHANNEL_COUNT = re.compile(r"number of channels\W*(\d+)", re.IGNORECASE)
_LISTED = re.compile(r"\blabels\s*:([^,;|\t\n\"]*)", re.IGNORECASE)


def fixed(names: str, shown: Mapping[int, Content]) -> Header:
    """The comma-separated `names`, for a table of that width whose columns hold what is `shown`, from 0."""
    labels = names.split(",")

    def header(table: Table) -> Sequence[str]:
        # The last row may be a total.
        values = table.values[:, :-1][:, :_JUDGED_ROWS]
        fits = len(values) >= len(labels) and np.isnan(values[len(labels) :]).all()
        return labels if fits and all(content_of(values[at]) == kind for at, kind in shown.items()) else ()

    return header


def listed_in_title(table: Table) -> Sequence[str]:
    """From a part of the first line such as ``labels:COUNTER INTERPOLATED AF3``."""
    found = _LISTED.search(table.preamble)
    return found[1].split() if found else ()


def openbci(counts: Mapping[int, int]) -> Header:
    """A counter, electrodes and an accelerometer. `counts` gives the electrodes by the least width."""

    def header(table: Table) -> Sequence[str]:
        index, width = table.values[0, :-1], len(table.values)
        if not np.isin(index[np.isfinite(index)], range(256)).all():
            return ()
        stated = _CHANNEL_COUNT.search(table.preamble)
        fitting = (count for least, count in counts.items() if width >= least)
        count = int(stated[1]) if stated else max(fitting, default=width)
        names = ["Sample Index", *(f"EXG Channel {n}" for n in range(min(count, width)))]
        names += [f"Accel Channel {n}" for n in range(3)]
        rest = table.values[len(names) :]
        return [*names, *("Timestamp" if content_of(cells) == Content.TIME else "" for cells in rest)][:width]

    return header
