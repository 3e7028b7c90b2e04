"""The live charts that the exoskeleton view and the operator's window share."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from PIL import Image

from gaitloop.core.body import BodyState
from gaitloop.core.recording import Array
from gaitloop.core.skeleton import DRIVES, JOINTS
from gaitloop.vr.graphics.canvas import text_mask
from gaitloop.vr.graphics.colours import BLUE, DIM, GREEN, LINE, ORANGE, PANEL, RED, VIOLET, WHITE, Colour
from gaitloop.vr.history import EEG_SECONDS, History
from gaitloop.vr.options import PAST_SECONDS

_TRACE_MICROVOLTS = 100
"""From one trace to the next."""
TRACE_SCALE = f"{EEG_SECONDS:.0f} s, {_TRACE_MICROVOLTS} µV per row"
_FULL_TORQUE, _FULL_ANGLE = 100, 70
_LABEL_COLOURS = {
    GREEN: ("imagery", "imagine", "start", "walk", "straight", "resume"),
    VIOLET: ("turn", "left", "right"),
    RED: ("obstacle", "emergency", "halt"),
    ORANGE: ("slip", "recovery", "harness"),
}


def colour_of(label: str) -> Colour:
    """An intent and its command have the same colour."""
    word = label.replace("_", " ").partition(" ")[0].lower()
    return next((colour for colour, words in _LABEL_COLOURS.items() if word in words), DIM)


@dataclass(frozen=True)
class Panel:
    """A rectangle of a picture, drawn on in units of `scale` pixels from its top left corner."""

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
        self, text: str, x: float, y: float, colour: Colour = DIM, size: float = 13, *,
        bold: bool = False, right: bool = False, room: float | None = None,
    ) -> float:  # fmt: skip
        """Write a line centred on height `y`, and return its width."""
        room = (x if right else self.width - x) if room is None else room
        mask = text_mask(text, round(size * self.scale), bold, int(room * self.scale))
        left, middle = self._pixel(x, y)
        self.picture.paste(colour, (left - right * mask.width, middle - mask.height // 2), mask)
        return mask.width / self.scale

    def heading(self, title: str, detail: str = "") -> None:
        self.box(0, 0, self.width, self.height, PANEL)
        room = self.width - 30 - self.write(title, 10, 15, WHITE, 14, bold=True)
        if text_mask(detail, round(12 * self.scale)).width <= room * self.scale:
            self.write(detail, self.width - 10, 15, size=12, right=True)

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


def draw_traces(panel: Panel, history: History, rows: Sequence[int], colours: Sequence[Colour]) -> None:
    """Draw the EEG, after subtracting each trace's least-squares line."""
    eeg = history.eeg()[list(rows)]
    if eeg.shape[1] < 2 or history.is_silent():
        panel.write("No signal", 10, panel.height / 2 + 10, RED, 16, bold=True)
        return
    eeg, ramp = np.where(np.isfinite(eeg), eeg, 0.0), np.linspace(-1, 1, eeg.shape[1])
    eeg -= eeg.mean(axis=1, keepdims=True) + np.outer(eeg @ ramp / (ramp @ ramp), ramp)  # offset and drift
    step, room = (panel.height - 42) / len(rows), panel.width - 58
    width = room * eeg.shape[1] / round(EEG_SECONDS * history.rate)
    for place, (row, trace, colour) in enumerate(zip(rows, eeg, colours, strict=True)):
        middle, reach = 33 + (place + 0.5) * step, min(1.5 * step, step / 2 + 8)
        panel.write(history.channels[row], 10, middle, size=min(12, 0.85 * step), room=38)
        shares = 0.5 + trace / _TRACE_MICROVOLTS * step / (2 * reach)
        panel.curve(shares, 48 + room - width, middle - reach, width, 2 * reach, colour)


def draw_decisions(panel: Panel, history: History) -> None:
    """Intent, probability and command on one time axis, with the present at the right."""
    panel.heading("Decoder", f"{PAST_SECONDS:.0f} s")
    frames, latest = history.frames, history.latest
    step = (panel.width - 20) / (frames.maxlen or 1)
    start = panel.width - 10 - step * len(frames)
    # Only a synthetic subject's intent is known.
    is_known = any(frame.intent for frame in frames)
    intents = [frame.intent if is_known else frame.cue for frame in frames]
    for name, y, band, labels in (
        ("Intent" if is_known else "Cue", 36, 46, intents),
        ("Command", panel.height - 14, panel.height - 31, [frame.command for frame in frames]),
    ):
        used = panel.write(name, 10, y)
        now = labels[-1].replace("_", " ") or "none"
        panel.write(
            now, panel.width - 10, y, colour_of(now), 14, bold=True, right=True, room=panel.width - 24 - used
        )
        panel.box(10, band, panel.width - 20, 7, LINE)
        x = start
        for label, run in groupby(labels):
            width = step * len(list(run))
            if label:
                panel.box(x, band, width, 7, colour_of(label))
            x += width
    tall = panel.height - 92
    panel.box(10, 57 + tall / 2, panel.width - 20, 1, LINE)
    shares = np.array([frame.probability for frame in frames], float)
    panel.curve(shares, start, 57, step * len(frames), tall, BLUE)
    if latest.probability is not None:
        panel.write(f"p = {latest.probability:.2f}", 88, 15, BLUE, 13, room=70)


def draw_joints(panel: Panel, body: BodyState) -> None:
    """Torques, or angles from a body that has no forces."""
    if body.torques is None:
        panel.heading("Joint angles", f"±{_FULL_ANGLE}°")
        panel.write("kinematic body: no torques", 10, panel.height - 14, size=12)
        angles = np.degrees([body.joints[JOINTS.index(drive)] for drive in DRIVES])
        series = [(angles / _FULL_ANGLE, BLUE)]
    else:
        panel.heading("Torque", f"±{_FULL_TORQUE} N·m")
        used = panel.write("■ exoskeleton", 10, panel.height - 14, ORANGE, 12)
        panel.write("■ person", 20 + used, panel.height - 14, WHITE, 12)
        series = [(body.torques[1] / _FULL_TORQUE, ORANGE), (body.torques[0] / _FULL_TORQUE, WHITE)]
    half, step = (panel.width - 72) / 4, (panel.height - 70) / 3
    for index, drive in enumerate(DRIVES):
        side, joint = drive.split("_")
        zero, y = 54 + half + index // 3 * (2 * half + 8), 44 + (index % 3 + 0.5) * step
        if index < 3:
            panel.write(joint, 10, y, size=12)
        if index % 3 == 0:
            panel.write(side, zero - 12, 35, size=12)
        panel.box(zero - half, y - 8, 2 * half, 16, (33, 44, 64))
        thick = 14 / len(series)
        for place, (shares, colour) in enumerate(series):
            length = half * float(np.clip(shares[index], -1, 1))
            panel.box(zero + min(length, 0), y - 7 + place * thick, abs(length), thick - 1, colour)
        panel.box(zero, y - 8, 1, 16, DIM)
