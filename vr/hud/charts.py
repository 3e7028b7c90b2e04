"""The live charts that the exoskeleton view and the operator's window share."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from PIL import Image

from gaitloop.core.body import BodyState
from gaitloop.core.recording import Array
from gaitloop.core.skeleton import DRIVES, JOINTS
from gaitloop.vr.graphics.canvas import (
    BLUE,
    CARD,
    DIM,
    GREEN,
    LINE,
    ORANGE,
    RED,
    VIOLET,
    WHITE,
    Colour,
    lettering,
)
from gaitloop.vr.history import EEG_SECONDS, History
from gaitloop.vr.options import PAST_SECONDS

TRACE_MICROVOLTS = 100
"""From one trace to the next."""
_FULL_TORQUE, _FULL_ANGLE = 100, 70
_MEANINGS = {
    GREEN: ("imagery", "imagine", "start", "walk", "straight", "resume"),
    VIOLET: ("turn", "left", "right"),
    RED: ("obstacle", "emergency", "halt"),
    ORANGE: ("slip", "recovery", "harness"),
}


def colour_of(label: str) -> Colour:
    """An intent and the command that serves it have the same colour."""
    word = label.replace("_", " ").partition(" ")[0].lower()
    return next((colour for colour, words in _MEANINGS.items() if word in words), DIM)


@dataclass(frozen=True)
class Card:
    """A rectangle of a picture, drawn on in units of `scale` pixels from its own top left corner."""

    picture: Image.Image
    left: float
    top: float
    width: float
    height: float
    scale: float

    def _pixel(self, x: float, y: float) -> tuple[int, int]:
        return round((self.left + x) * self.scale), round((self.top + y) * self.scale)

    def box(self, x: float, y: float, width: float, height: float, colour: Colour) -> None:
        (left, top), (right, bottom) = self._pixel(x, y), self._pixel(x + width, y + height)
        self.picture.paste(colour, (left, top, max(right, left + 1), max(bottom, top + 1)))

    def write(
        self, words: str, x: float, y: float, colour: Colour = DIM, size: float = 13, *,
        bold: bool = False, right: bool = False, room: float | None = None,
    ) -> float:  # fmt: skip
        """Write a line centred on height `y`, and return its width."""
        room = (x if right else self.width - x) if room is None else room
        mask = lettering(words, round(size * self.scale), bold, int(room * self.scale))
        left, middle = self._pixel(x, y)
        self.picture.paste(colour, (left - right * mask.width, middle - mask.height // 2), mask)
        return mask.width / self.scale

    def heading(self, title: str, remark: str = "") -> None:
        self.box(0, 0, self.width, self.height, CARD)
        room = self.width - 30 - self.write(title, 10, 15, WHITE, 14, bold=True)
        if lettering(remark, round(12 * self.scale)).width <= room * self.scale:
            self.write(remark, self.width - 10, 15, size=12, right=True)

    def curve(self, shares: Array, x: float, y: float, width: float, height: float, colour: Colour) -> None:
        """Draw values from 0 (bottom) to 1 (top), evenly spaced, with smooth edges. NaN leaves a gap."""
        columns, rows = round(width * self.scale), round(height * self.scale)
        if min(columns, rows, len(shares)) < 2:
            return
        fine = np.interp(np.linspace(0, len(shares) - 1, 3 * columns + 1), np.arange(len(shares)), shares)
        fine = ((1 - np.clip(fine, -1, 2)) * (rows - 2) + 0.5).astype(np.float32)
        spans = np.stack([fine[:-1:3], fine[1::3], fine[2::3], fine[3::3]])
        top, bottom = np.nan_to_num(spans.min(axis=0), nan=3 * rows), np.nan_to_num(spans.max(axis=0))
        row = np.arange(rows, dtype=np.float32)[:, None]
        cover = np.clip(np.minimum(row - top, bottom - row) + 0.3 + 0.5 * self.scale, 0, 1)
        self.picture.paste(colour, self._pixel(x, y), Image.fromarray((255 * cover).astype(np.uint8)))


def draw_traces(
    card: Card, history: History, rows: Sequence[int], colours: Sequence[Colour], right: float = 10
) -> None:
    """EEG with each trace's own offset and drift taken out."""
    eeg = history.eeg()[list(rows)]
    if eeg.shape[1] < 2 or history.is_silent():
        card.write("No signal", 10, card.height / 2 + 10, RED, 16, bold=True)
        return
    eeg, ramp = np.where(np.isfinite(eeg), eeg, 0.0), np.linspace(-1, 1, eeg.shape[1])
    eeg -= eeg.mean(axis=1, keepdims=True) + np.outer(eeg @ ramp / (ramp @ ramp), ramp)  # offset and drift
    pitch, room = (card.height - 42) / len(rows), card.width - 48 - right
    width = room * eeg.shape[1] / round(EEG_SECONDS * history.rate)
    for place, (row, trace, colour) in enumerate(zip(rows, eeg, colours, strict=True)):
        middle, reach = 33 + (place + 0.5) * pitch, min(1.5 * pitch, pitch / 2 + 8)
        card.write(history.channels[row], 10, middle, size=min(12, 0.85 * pitch), room=38)
        shares = 0.5 + trace / TRACE_MICROVOLTS * pitch / (2 * reach)
        card.curve(shares, 48 + room - width, middle - reach, width, 2 * reach, colour)


def draw_decisions(card: Card, history: History) -> None:
    """Intent, probability and command on one time axis, with the present at the right."""
    card.heading("Decoder", f"{PAST_SECONDS:.0f} s")
    frames, latest = history.frames, history.latest
    step = (card.width - 20) / (frames.maxlen or 1)
    start = card.width - 10 - step * len(frames)
    # Only a synthetic subject's intent is known.
    is_known = any(frame.intent for frame in frames)
    for name, y, band, labels in (
        (
            "Intent" if is_known else "Cue",
            36,
            46,
            [frame.intent if is_known else frame.cue for frame in frames],
        ),
        ("Command", card.height - 14, card.height - 31, [frame.command for frame in frames]),
    ):
        used = card.write(name, 10, y)
        now = labels[-1].replace("_", " ") or "none"
        card.write(
            now, card.width - 10, y, colour_of(now), 14, bold=True, right=True, room=card.width - 24 - used
        )
        card.box(10, band, card.width - 20, 7, LINE)
        x = start
        for label, run in groupby(labels):
            width = step * len(list(run))
            if label:
                card.box(x, band, width, 7, colour_of(label))
            x += width
    tall = card.height - 92
    card.box(10, 57 + tall / 2, card.width - 20, 1, LINE)
    shares = np.array([frame.probability for frame in frames], float)
    card.curve(shares, start, 57, step * len(frames), tall, BLUE)
    if latest.probability is not None:
        card.write(f"p = {latest.probability:.2f}", 88, 15, BLUE, 13, room=70)


def draw_joints(card: Card, body: BodyState) -> None:
    """Torques, or angles from a body that has no forces."""
    if body.torques is None:
        card.heading("Joint angles", f"±{_FULL_ANGLE}°")
        card.write("kinematic body: no torques", 10, card.height - 14, size=12)
        angles = np.degrees([body.joints[JOINTS.index(drive)] for drive in DRIVES])
        series = [(angles / _FULL_ANGLE, BLUE)]
    else:
        card.heading("Torque", f"±{_FULL_TORQUE} N·m")
        used = card.write("■ exoskeleton", 10, card.height - 14, ORANGE, 12)
        card.write("■ person", 20 + used, card.height - 14, WHITE, 12)
        series = [(body.torques[1] / _FULL_TORQUE, ORANGE), (body.torques[0] / _FULL_TORQUE, WHITE)]
    half, pitch = (card.width - 72) / 4, (card.height - 70) / 3
    for index, drive in enumerate(DRIVES):
        side, joint = drive.split("_")
        zero, y = 54 + half + index // 3 * (2 * half + 8), 44 + (index % 3 + 0.5) * pitch
        if index < 3:
            card.write(joint, 10, y, size=12)
        if index % 3 == 0:
            card.write(side, zero - 12, 35, size=12)
        card.box(zero - half, y - 8, 2 * half, 16, (33, 44, 64))
        thick = 14 / len(series)
        for place, (shares, colour) in enumerate(series):
            length = half * float(np.clip(shares[index], -1, 1))
            card.box(zero + min(length, 0), y - 7 + place * thick, abs(length), thick - 1, colour)
        card.box(zero, y - 8, 1, 16, DIM)
