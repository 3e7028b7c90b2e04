"""The operator's window: traces, channel quality, the decoder, the session's state and the keys."""

import math
from collections.abc import Sequence

from PIL import Image

from gaitloop.core.channel_quality import ChannelQuality, grade_channels
from gaitloop.core.recording import Recording
from gaitloop.vr.graphics.canvas import Canvas, ScreenLayer, wrapped
from gaitloop.vr.graphics.colours import BACKGROUND, BLUE, DIM, GREEN, LINE, ORANGE, RED, WHITE
from gaitloop.vr.graphics.display import Display
from gaitloop.vr.history import History
from gaitloop.vr.hud.charts import TRACE_SCALE, Panel, draw_decisions, draw_traces
from gaitloop.vr.options import OperatorStatus

MOST_TRACES = 32

_GRADES = {"good": GREEN, "mains": ORANGE, "noisy": RED, "flat": RED, "railed": RED, "not judged": ORANGE}
_SIDE, _MARGIN = 440, 8


class Console:
    def __init__(self, display: Display) -> None:
        self.status = OperatorStatus()
        self._layer = ScreenLayer(display.output.make_display_region())
        self._canvas = Canvas(self._layer.root)

    def show(self, history: History) -> None:
        self._canvas.show(console_picture(history, self.status, *self._layer.measure()))


def console_picture(history: History, status: OperatorStatus, width: int, height: int) -> Image.Image:
    picture = Image.new("RGB", (width, height), BACKGROUND)
    scale = min(width / 1100, height / 680)
    left, tall = width / scale - _SIDE - _MARGIN, height / scale - 2 * _MARGIN
    eeg = history.eeg()
    can_grade = 0 < history.rate <= eeg.shape[1] and not history.is_silent()
    qualities = grade_channels(Recording(eeg, history.rate, history.channels)) if can_grade else []
    _draw_eeg(Panel(picture, _MARGIN, _MARGIN, left - 2 * _MARGIN, tall, scale), history, qualities)
    heights = (tall - 424, 170, 170, 60)
    session, decoder, quality, keys = (
        Panel(picture, left, _MARGIN * (index + 1) + sum(heights[:index]), _SIDE, size, scale)
        for index, size in enumerate(heights)
    )
    _draw_session(session, history, status)
    if history.frames:
        draw_decisions(decoder, history)
    else:
        decoder.heading("Decoder")
    _draw_quality(quality, history.channels, qualities)
    _draw_keys(keys, status)
    return picture


def _draw_eeg(panel: Panel, history: History, qualities: Sequence[ChannelQuality]) -> None:
    """With many channels, draw the poor ones and an evenly spaced choice of the others."""
    count = len(history.channels)
    poor = [row for row, quality in enumerate(qualities) if quality.verdict != "good"]
    spread = range(0, count, max(1, math.ceil(count / MOST_TRACES)))
    rows = sorted(list(dict.fromkeys([*poor, *spread]))[:MOST_TRACES])
    title = "EEG" if len(rows) == count else f"EEG, {len(rows)} of {count} channels"
    panel.heading(title, TRACE_SCALE)
    colours = [_GRADES[qualities[row].verdict] if row in poor else BLUE for row in rows]
    draw_traces(panel, history, rows, colours)


def _draw_session(panel: Panel, history: History, status: OperatorStatus) -> None:
    seconds = int(history.latest.body.time) if history.frames else 0
    panel.heading("Session", f"{seconds // 60}:{seconds % 60:02}")
    panel.write(status.heading or "Running", 10, 44, WHITE, 20, bold=True, room=panel.width - 20)
    texts = (*status.lines, *history.recent_notes()[-2:])
    lines = [line for text in texts for line in wrapped(text, 14, _SIDE - 30)]
    for index, line in enumerate(lines[: int((panel.height - 116) // 20)]):
        panel.write(line, 10, 74 + 20 * index, WHITE, 14)
    if history.frames:
        latest = history.latest
        panel.box(10, panel.height - 50, panel.width - 20, 1, LINE)
        facts = {"Cue": latest.cue or "none", "Body": f"{latest.body.mode}, {abs(latest.body.speed):.1f} m/s"}
        for index, (name, value) in enumerate(facts.items()):
            panel.write(name, 10, panel.height - 35 + 20 * index)
            panel.write(value, 70, panel.height - 35 + 20 * index, WHITE, room=panel.width - 80)


def _draw_quality(panel: Panel, names: Sequence[str], qualities: Sequence[ChannelQuality]) -> None:
    good = sum(quality.verdict == "good" for quality in qualities)
    panel.heading("Channels", f"{good} of {len(qualities)} good; µV RMS, 1-40 Hz" if qualities else "")
    columns, rows = 5, 7
    wide, tall = (panel.width - 16) / columns, (panel.height - 36) / rows
    # The poor ones come first, so that they are always visible.
    ranked = sorted(zip(names, qualities, strict=False), key=lambda pair: pair[1].verdict == "good")
    for index, (name, quality) in enumerate(ranked[: columns * rows]):
        x, y = 10 + index % columns * wide, 30 + index // columns * tall
        colour, is_good = _GRADES[quality.verdict], quality.verdict == "good"
        panel.box(x, y + 2, 3, tall - 4, colour)
        panel.write(name, x + 7, y + tall / 2, WHITE, 11, room=36)
        value = f"{quality.band_uv:.0f}" if is_good else quality.verdict
        panel.write(value, x + wide - 7, y + tall / 2, DIM if is_good else colour, 11, right=True)


def _draw_keys(panel: Panel, status: OperatorStatus) -> None:
    panel.heading("Keys")
    x = 10.0
    for key, meaning in status.keys:
        x += panel.write(key, x, 41, RED if key == "Space" else WHITE, 13, bold=True) + 4
        x += panel.write(meaning, x, 41) + 14
