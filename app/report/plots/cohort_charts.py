"""Charts of a cohort, in which every person can be seen."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gaitloop.report.colours import BLUE, GREY, INK
from gaitloop.report.figures import shortened
from gaitloop.scenarios.scoring.group_statistics import Mean

_MOST_DRAWN = 200


def rows_height(rows: int) -> float:
    return 0.9 + 0.45 * rows


def draw_people(
    axes: Any,
    names: Sequence[str],
    people: Sequence[Mapping[int, float]],
    means: Sequence[Mean | None],
    joined: bool = True,
) -> None:
    """A row for each arm: a dot for each person, a line through each person's dots, and the mean below."""
    seeds = sorted({seed for arm in people for seed in arm})[:_MOST_DRAWN]
    values = np.array([[arm.get(seed, np.nan) for seed in seeds] for arm in people], dtype=float)
    places = np.arange(len(names))
    if seeds:
        heights = places[:, None] + np.linspace(-0.22, 0.04, len(seeds))
        faintness = min(1.0, max(0.15, 8 / len(seeds)))
        if joined:
            axes.plot(values, heights, color=GREY, linewidth=0.7, alpha=0.6 * faintness)
        axes.plot(values.ravel(), heights.ravel(), "o", color=BLUE, markersize=4, alpha=0.75, mew=0)
    for place, mean in zip(places + 0.22, means, strict=True):
        if mean:
            axes.plot((mean.low, mean.high), (place, place), color=INK, linewidth=2)
            axes.plot(mean.value, place, "D", color=INK, markersize=5)
    axes.set_yticks(places, ["\n".join(map(_tail, name.split("\n"))) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")


def _tail(label: str) -> str:
    """Paths differ at their ends."""
    return shortened(label[::-1], 20)[::-1]
