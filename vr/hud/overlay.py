"""The text over the exoskeleton view, and the strip of charts below it."""

from functools import lru_cache

from panda3d import core as p3d
from PIL import Image

from gaitloop.core.channels import site_of
from gaitloop.vr.graphics.canvas import Canvas, ScreenLayer, label
from gaitloop.vr.graphics.colours import BACKGROUND, BLUE, ORANGE, WHITE
from gaitloop.vr.history import History
from gaitloop.vr.hud.charts import TRACE_SCALE, Panel, draw_decisions, draw_joints, draw_traces

STRIP = 0.21
"""The share of the picture's height that the charts take."""

_STRIP_UNITS = 152
_PREFERRED = ("Cz", "C3", "C4", "FCz", "Fz", "Pz")
_cached_label = lru_cache(maxsize=64)(lambda line, *style: label([line], *style))


def chart_strip(history: History, width: int, height: int) -> Image.Image:
    picture = Image.new("RGB", (width, height), BACKGROUND)
    scale = min(height / _STRIP_UNITS, width / 630)
    wide, tall = (width / scale - 24) / 3, height / scale - 12
    eeg, decisions, joints = (Panel(picture, 6 + i * (wide + 6), 6, wide, tall, scale) for i in range(3))
    names = [site_of(name) for name in history.channels]
    ranked = [names.index(name) for name in _PREFERRED if name in names] + list(range(len(names)))
    rows = sorted(list(dict.fromkeys(ranked))[:4])
    eeg.heading("EEG", TRACE_SCALE)
    draw_traces(eeg, history, rows, [BLUE] * len(rows))
    draw_decisions(decisions, history)
    draw_joints(joints, history.latest.body)
    return picture


class Captions:
    """The time, the harness force and the latest events at the top left, and the title at the bottom."""

    def __init__(self, region: p3d.DisplayRegion, title: str, details: bool) -> None:
        self._layer, self._title, self._details = ScreenLayer(region), title, details
        self._canvases = [Canvas(self._layer.root) for _ in range(8)]
        self._shown: list[Image.Image | None] = [None] * len(self._canvases)

    def show(self, history: History) -> None:
        width, height = self._layer.measure()
        unit, body = min(height / 570, width / 600), history.latest.body
        margin = round(10 * unit)
        placed: list[tuple[Image.Image | None, int]] = []
        if self._title:
            picture = _cached_label(self._title, round(15 * unit), WHITE, True, width - 2 * margin)
            placed.append((picture, height - margin - picture.height))
        if self._details:
            lines = [(f"{body.time:.1f} s · {abs(body.speed):.1f} m/s", WHITE, False)]
            if body.harness > 0:
                lines.append((f"Harness {body.harness:.0f} N", ORANGE, True))
            lines += [(note, WHITE, True) for note in history.recent_notes()]
            top = margin
            for text, colour, bold in lines:
                picture = _cached_label(text, round(14 * unit), colour, bold, int(0.38 * width))
                placed.append((picture, top))
                top += picture.height + margin // 2
        for index, canvas in enumerate(self._canvases):
            shown, top = placed[index] if index < len(placed) else (None, 0)
            canvas.node.set_pos(margin, 0, -top)
            if shown is not self._shown[index]:
                self._shown[index] = shown
                canvas.show(shown)
