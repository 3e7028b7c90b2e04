"""Events as marker strings, as numbers and as the steps of a trigger channel."""

import re
from collections.abc import Sequence

import numpy as np

from gaitloop.core.recording import Array, Event

GAP = "BAD_gap"
"""The label of an event that spans lost samples. MNE rejects annotations that begin with BAD."""
SENT, END = "gaitloop:sent", "gaitloop:end"
"""Markers on NAME-control. SENT: all events up to its stamp have been sent. END: no sample follows it."""

_WITH_DURATION = re.compile(r"(.*);duration=(\d+\.?\d*(?:e[-+]?\d{1,2})?)", re.DOTALL)


def encode(event: Event) -> str:
    """The marker text, such as ``imagery;duration=4.1`` in seconds. With no duration, the label alone."""
    if event.duration > 0 or _WITH_DURATION.fullmatch(event.label):
        return f"{event.label};duration={abs(float(event.duration))!r}"
    return event.label


def decode(text: str, onset: float) -> Event:
    found = _WITH_DURATION.fullmatch(text)
    return Event(float(onset), float(found[2]), found[1]) if found else Event(float(onset), 0.0, text)


def code_label(code: float) -> str:
    return f"{code:.12g}"


def marker_texts(sample: Sequence, labels: Sequence[str]) -> list[str]:
    """The markers in one sample of a marker stream: strings, a code, or MNE-LSL's channel for each label."""
    if isinstance(sample[0], str | bytes):
        cells = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in sample]
        return [text] if (text := ",".join(cell for cell in cells if cell).strip()) else []
    if not any(labels):
        return [code_label(value) for value in sample[:1] if value]
    return [
        encode(Event(0.0, max(float(value), 0.0), label))
        for label, value in zip(labels, sample, strict=True)
        if value
    ]


def trigger_codes(channel: str, values: Array) -> Array:
    """BioSemi's Status channel has the amplifier's state above its 16 trigger bits."""
    return (values.astype(np.int64) & 0xFFFF).astype(float) if channel.lower() == "status" else values


def trigger_events(values: Array, rate: float, start: int = 0, before: float | None = None) -> list[Event]:
    """An event wherever a trigger channel steps to a code other than 0. `before` is the previous value."""
    codes = np.nan_to_num(values, posinf=0, neginf=0)
    steps = np.flatnonzero((np.diff(codes, prepend=0.0 if before is None else before) != 0) & (codes != 0))
    return [Event((start + int(step)) / rate, 0.0, code_label(codes[step])) for step in steps]
