"""Events as marker strings and as numbers, and the choice among their origins."""

import re
from collections.abc import Iterable, Sequence

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.recording import Event

GAP = "BAD_gap"
"""The label of an event that spans lost samples. MNE rejects annotations that begin with BAD."""
SENT, END = "gaitloop:sent", "gaitloop:end"
"""Markers on NAME-control. SENT: all events up to its stamp have been sent. END: no sample follows it."""
BIDS_ORIGIN = "events.tsv"
"""The origin of the events in a BIDS table."""

_WITH_DURATION = re.compile(r"(.*);duration=(\d+\.?\d*(?:e[-+]?\d{1,2})?)", re.DOTALL)


def encode(event: Event) -> str:
    """The marker text, such as ``imagery;duration=4.1`` in seconds. With no duration, the label alone."""
    if event.duration > 0 or _WITH_DURATION.fullmatch(event.label):
        return f"{event.label};duration={abs(float(event.duration))!r}"
    return event.label


def decode(text: str, onset: float, origin: str = "") -> Event:
    found = _WITH_DURATION.fullmatch(text)
    duration, label = (float(found[2]), found[1]) if found else (0.0, text)
    return Event(float(onset), duration, label, origin)


def code_label(code: float) -> str:
    return f"{code:.12g}"


def listed_names(markers: str, origins: Iterable[str] = ()) -> list[str]:
    """The names in `markers`. Commas separate them, unless the whole text is the name of an origin."""
    if any(is_named(origin, markers) for origin in origins):
        return [markers.strip()]
    if names := [name.strip() for name in markers.split(",") if name.strip()]:
        return names
    raise GaitloopError("`markers` is empty. Name a marker stream, column or channel, or leave it out.")


def is_named(origin: str, name: str) -> bool:
    """``STREAM/COLUMN`` also goes by the name of its stream, and by that of its column."""
    stream, _, column = origin.casefold().rpartition("/")
    return name.strip().casefold() in filter(None, (origin.casefold(), stream, column))


def chosen_events(events: Sequence[Event], markers: str | None, where: str) -> list[Event]:
    """The events of the origins that `markers` names, and the gaps. With None, all of them."""
    if markers is None:
        return list(events)
    origins = sorted({event.origin for event in events if event.origin})
    chosen = set()
    for name in listed_names(markers, origins):
        if not (found := [origin for origin in origins if is_named(origin, name)]):
            raise unknown(f"marker stream, column or channel (in {where})", name, origins)
        chosen.update(found)
    return [event for event in events if event.origin in chosen or event.label == GAP]
