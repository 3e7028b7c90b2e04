"""What the exoskeleton view writes over the scene, and the strip of charts beneath it."""

from functools import lru_cache

from panda3d import core as p3d
from PIL import Image

from gaitloop.core.channels import canonical
from gaitloop.vr.charts import TRACE_MICROVOLTS, Card, draw_decisions, draw_joints, draw_traces
from gaitloop.vr.history import EEG_SECONDS, History
from gaitloop.vr.sheet import BACKGROUND, BLUE, ORANGE, PINK, WHITE, Glass, Sheet, label

STRIP = 0.21
"""The share of the picture's height that the charts take."""

_STRIP_UNITS = 152
_FAVOURITES = ("Cz", "C3", "C4", "FCz", "Fz", "Pz")
_cached_label = lru_cache(maxsize=64)(lambda line, *style: label([line], *style))


def chart_strip(history: History, width: int, height: int) -> Image.Image:
    picture = Image.new("RGB", (width, height), BACKGROUND)
    scale = min(height / _STRIP_UNITS, width / 630)
    wide, tall = (width / scale - 24) / 3, height / scale - 12
    eeg, decisions, joints = (Card(picture, 6 + i * (wide + 6), 6, wide, tall, scale) for i in range(3))
    names = [canonical(name) for name in history.channels]
    ranked = [names.index(name) for name in _FAVOURITES if name in names] + list(range(len(names)))
    rows = sorted(list(dict.fromkeys(ranked))[:4])
    eeg.heading("EEG", f"{EEG_SECONDS:.0f} s, {TRACE_MICROVOLTS} µV apart")
    draw_traces(eeg, history, rows, [BLUE] * len(rows))
    draw_decisions(decisions, history)
    draw_joints(joints, history.latest.body)
    return picture


class Captions:
    """The title, the clock, any outside force and the latest events, down the left edge."""

    def __init__(self, region: p3d.DisplayRegion, title: str, details: bool) -> None:
        self._glass, self._title, self._details = Glass(region), title, details
        self._sheets = [Sheet(self._glass.root) for _ in range(9)]
        self._shown: list[Image.Image | None] = [None] * len(self._sheets)

    def show(self, history: History) -> None:
        width, height = self._glass.measure()
        unit, body = height / 570, history.latest.body
        titles = self._title.splitlines()[:2]
        lines = [(title, 14 if row else 16, WHITE, not row) for row, title in enumerate(titles)]
        if self._details:
            lines.append((f"{body.time:.1f} s · {abs(body.speed):.1f} m/s", 14, WHITE, False))
            for name, force, colour in (
                ("Harness", body.harness, ORANGE),
                ("Outside support", body.support, PINK),
            ):
                if force > 0:
                    lines.append((f"{name} {force:.0f} N", 15, colour, True))
            lines += [(note, 15, WHITE, True) for note in history.recent_notes()]
        y = 10 * unit
        for index, sheet in enumerate(self._sheets):
            picture = None
            if index < len(lines):
                words, size, colour, bold = lines[index]
                picture = _cached_label(words, round(size * unit), colour, bold, int(0.48 * width))
                sheet.node.set_pos(round(10 * unit), 0, -round(y))
                y += picture.height + 5 * unit
            if picture is not self._shown[index]:
                self._shown[index] = picture
                sheet.show(picture)
