"""The operator's window: traces, channel quality, the decoder, the session's state and the keys."""

import math
from collections.abc import Sequence

from PIL import Image

from gaitloop.core.channel_quality import ChannelQuality, grade_channels
from gaitloop.core.recording import Recording
from gaitloop.vr.graphics.canvas import (
    BACKGROUND,
    BLUE,
    DIM,
    GREEN,
    LINE,
    ORANGE,
    RED,
    WHITE,
    Canvas,
    ScreenLayer,
    wrapped,
)
from gaitloop.vr.graphics.display import Display
from gaitloop.vr.history import EEG_SECONDS, History
from gaitloop.vr.hud.charts import TRACE_MICROVOLTS, Card, draw_decisions, draw_traces
from gaitloop.vr.options import OperatorStatus

MOST_TRACES = 32

_GRADES = {"good": GREEN, "mains": ORANGE, "noisy": RED, "flat": RED, "railed": RED, "not judged": ORANGE}
_SIDE, _MARGIN = 440, 8


class Console:
    def __init__(self, display: Display) -> None:
        self.status = OperatorStatus()
        self._glass = ScreenLayer(display.output.make_display_region())
        self._sheet = Canvas(self._glass.root)

    def show(self, history: History) -> None:
        self._sheet.show(console_picture(history, self.status, *self._glass.measure()))


def console_picture(history: History, status: OperatorStatus, width: int, height: int) -> Image.Image:
    picture = Image.new("RGB", (width, height), BACKGROUND)
    scale = min(width / 1100, height / 680)
    left, tall = width / scale - _SIDE - _MARGIN, height / scale - 2 * _MARGIN
    eeg = history.eeg()
    can_grade = 0 < history.rate <= eeg.shape[1] and not history.is_silent()
    qualities = grade_channels(Recording(eeg, history.rate, history.channels)) if can_grade else []
    _draw_eeg(Card(picture, _MARGIN, _MARGIN, left - 2 * _MARGIN, tall, scale), history, qualities)
    heights = (tall - 424, 170, 170, 60)
    session, decoder, quality, keys = (
        Card(picture, left, _MARGIN * (index + 1) + sum(heights[:index]), _SIDE, own, scale)
        for index, own in enumerate(heights)
    )
    _draw_session(session, history, status)
    if history.frames:
        draw_decisions(decoder, history)
    else:
        decoder.heading("Decoder")
    _draw_quality(quality, history.channels, qualities)
    _draw_keys(keys, status)
    return picture


def _draw_eeg(card: Card, history: History, qualities: Sequence[ChannelQuality]) -> None:
    """Of a large cap: the poor channels, and an even spread of the rest."""
    count = len(history.channels)
    poor = [row for row, quality in enumerate(qualities) if quality.verdict != "good"]
    spread = range(0, count, max(1, math.ceil(count / MOST_TRACES)))
    rows = sorted(list(dict.fromkeys([*poor, *spread]))[:MOST_TRACES])
    title = "EEG" if len(rows) == count else f"EEG, {len(rows)} of {count} channels"
    card.heading(title, f"{EEG_SECONDS:.0f} s, {TRACE_MICROVOLTS} µV apart")
    draw_traces(
        card, history, rows, [_GRADES[qualities[row].verdict] if row in poor else BLUE for row in rows]
    )


def _draw_session(card: Card, history: History, status: OperatorStatus) -> None:
    seconds = int(history.latest.body.time) if history.frames else 0
    card.heading("Session", f"{seconds // 60}:{seconds % 60:02}")
    card.write(status.heading or "Running", 10, 44, WHITE, 20, bold=True, room=card.width - 20)
    lines = [
        line
        for text in (*status.lines, *history.recent_notes()[-2:])
        for line in wrapped(text, 14, _SIDE - 30)
    ]
    for index, line in enumerate(lines[: int((card.height - 116) // 20)]):
        card.write(line, 10, 74 + 20 * index, WHITE, 14)
    if history.frames:
        latest = history.latest
        card.box(10, card.height - 50, card.width - 20, 1, LINE)
        facts = (
            ("Cue", latest.cue or "none"),
            ("Walker", f"{latest.body.mode}, {abs(latest.body.speed):.1f} m/s"),
        )
        for index, (name, value) in enumerate(facts):
            card.write(name, 10, card.height - 35 + 20 * index)
            card.write(value, 70, card.height - 35 + 20 * index, WHITE, room=card.width - 80)


def _draw_quality(card: Card, names: Sequence[str], qualities: Sequence[ChannelQuality]) -> None:
    good = sum(quality.verdict == "good" for quality in qualities)
    card.heading("Channels", f"{good} of {len(qualities)} good; µV RMS, 2-40 Hz" if qualities else "")
    columns, rows = 5, 7
    wide, tall = (card.width - 16) / columns, (card.height - 36) / rows
    # The poor ones come first, so that they show however many channels there are.
    ranked = sorted(zip(names, qualities, strict=False), key=lambda pair: pair[1].verdict == "good")
    for index, (name, quality) in enumerate(ranked[: columns * rows]):
        x, y = 10 + index % columns * wide, 30 + index // columns * tall
        colour, is_good = _GRADES[quality.verdict], quality.verdict == "good"
        card.box(x, y + 2, 3, tall - 4, colour)
        card.write(name, x + 7, y + tall / 2, WHITE, 11, room=36)
        value = f"{quality.band_uv:.0f}" if is_good else quality.verdict
        card.write(value, x + wide - 7, y + tall / 2, DIM if is_good else colour, 11, right=True)


def _draw_keys(card: Card, status: OperatorStatus) -> None:
    card.heading("Keys")
    x = 10.0
    for key, meaning in status.keys:
        x += card.write(key, x, 41, RED if key == "Space" else WHITE, 13, bold=True) + 4
        x += card.write(meaning, x, 41) + 14
