"""Charts of a cohort, that show every subject."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gaitloop.report.colours import BLUE, GREY, INK
from gaitloop.report.figures import shortened
from gaitloop.scenarios.scoring.group_statistics import Mean

_MOST_DRAWN = 200


def rows_height(rows: int) -> float:
    return 0.9 + 0.45 * rows


def draw_subjects(
    axes: Any,
    names: Sequence[str],
    by_person: Sequence[Mapping[Any, float]],
    means: Sequence[Mean | None],
    joined: bool = True,
) -> None:
    """A row for each condition, with a dot for each subject and the mean below. Lines join a subject."""
    people = list(dict.fromkeys(person for row in by_person for person in row))[:_MOST_DRAWN]
    values = np.array([[row.get(person, np.nan) for person in people] for row in by_person], dtype=float)
    rows = np.arange(len(names))
    if people:
        heights = rows[:, None] + np.linspace(-0.22, 0.04, len(people))
        opacity = min(1.0, max(0.15, 8 / len(people)))
        if joined:
            axes.plot(values, heights, color=GREY, linewidth=0.7, alpha=0.6 * opacity)
        axes.plot(values.ravel(), heights.ravel(), "o", color=BLUE, markersize=4, alpha=0.75, mew=0)
    for y, mean in zip(rows + 0.22, means, strict=True):
        if mean:
            axes.plot((mean.low, mean.high), (y, y), color=INK, linewidth=2)
            axes.plot(mean.value, y, "D", color=INK, markersize=5)
    axes.set_yticks(rows, ["\n".join(map(_tail, name.split("\n"))) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")


def _tail(label: str) -> str:
    """Shorten a label from the left, because paths differ at their ends."""
    return shortened(label[::-1], 20)[::-1]
