"""One row of a timeline. However long the session, it draws about one mark per pixel."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from gaitloop.core.event_log import TimeSpan
from gaitloop.core.recording import Array
from gaitloop.report.colours import FAINT, INK, MUTED
from gaitloop.report.figures import marker_style
from gaitloop.scenarios.scoring import spans

_COLUMNS_PER_INCH = 80
_BREAK = 4
"""A line breaks where its points are this many median steps apart."""


@dataclass(frozen=True)
class TimelineRow:
    axes: Axes
    shown: TimeSpan
    bottom: float
    height: float

    @property
    def _columns(self) -> float:
        return _COLUMNS_PER_INCH * self.axes.figure.bbox.width / self.axes.figure.dpi

    def _column_of(self, times: Array) -> Array:
        first, last = self.shown
        return (times - first) / (last - first) * self._columns

    def name(self, text: str, scale: Sequence[str] = ()) -> None:
        """`scale` labels the bottom and top of the row."""
        place: dict[str, Any] = {"transform": self.axes.get_yaxis_transform(), "va": "center"}
        self.axes.text(-0.012, self.bottom + self.height / 2, text, ha="right", color=INK, **place)
        for share, tick in enumerate(scale):
            level = self.bottom + share * self.height
            self.axes.plot(self.shown, (level, level), color=FAINT, linewidth=0.8, zorder=0)
            self.axes.text(1.006, level + (0.04 - 0.08 * share), tick, color=MUTED, size=8.5, **place)

    def bands(self, periods: Iterable[TimeSpan], colour: str, label: str = "", alpha: float = 1.0) -> None:
        first, last = self.shown
        least = (last - first) / self._columns
        visible = [
            (start, max(end, start + least)) for start, end in periods if end >= first and start <= last
        ]
        low, high = self.bottom, self.bottom + self.height
        boxes = [[(a, low), (b, low), (b, high), (a, high)] for a, b in spans.union(visible)]
        if boxes:
            shape = Path.make_compound_path_from_polys(np.array(boxes))
            patch = self.axes.add_artist(PathPatch(shape, color=colour, alpha=alpha, linewidth=0))
            patch.set_label(label)

    def marks(self, times: Iterable[float], marker: str, colour: str, label: str, level: float = 0.5) -> None:
        first, last = self.shown
        visible = np.array([time for time in times if first <= time <= last])
        if len(visible):
            _, kept = np.unique((self._column_of(visible) / 2).round(), return_index=True)
            levels = np.full(len(kept), self.bottom + level * self.height)
            self.axes.plot(visible[kept], levels, marker, label=label, zorder=4, **marker_style(colour))

    def line(self, times: Array, shares: Array, colour: str) -> None:
        """`shares` are fractions of the row's height. Of values too dense to draw, the extremes are kept."""
        first, last = self.shown
        visible = (times >= first - 1) & (times <= last + 1)
        times, shares = times[visible], shares[visible]
        if len(times) < 2:
            return
        is_dense = len(times) > 2 * self._columns
        longest = max(_BREAK * float(np.median(np.diff(times))), 2 * (last - first) / self._columns)
        if is_dense:
            _, starts = np.unique(self._column_of(times).astype(int), return_index=True)
            shares = np.column_stack([f.reduceat(shares, starts) for f in (np.fmin, np.fmax)]).ravel()
            times = np.repeat(times[starts], 2)
        breaks = np.flatnonzero(np.diff(times) > longest) + 1
        levels = np.insert(self.bottom + self.height * shares, breaks, np.nan)
        self.axes.plot(
            np.insert(times, breaks, np.nan), levels, color=colour, linewidth=0.7 if is_dense else 1.0
        )
