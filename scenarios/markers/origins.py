"""Keep two marker streams, columns or trigger channels from being merged when they share a mapped code."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import Event
from gaitloop.scenarios.markers.labels import ENDS, IGNORE, MarkerMap, type_of_code

_SAME_MOMENT = 0.1
"""Seconds within which two origins are taken to carry the same cue."""

Sender = tuple[str, str]
"""An origin, and the type that a code may have in it, as in ``Stimulus/1`` and ``Response/1``."""


def from_one_origin(markers: Sequence[Event], marker_map: MarkerMap, name: str) -> list[Event]:
    """Refuse a mapped code that several origins share. If they send it at the same moments, keep one."""
    codes: dict[str, dict[Sender, list[Event]]] = defaultdict(lambda: defaultdict(list))
    for marker in markers:
        if key := _cue_key(marker, marker_map):
            codes[key][_sender(marker, key)].append(marker)
    repeats: set[int] = set()
    for senders in codes.values():
        first, *others = sorted(senders.values(), key=len, reverse=True)
        onsets = np.array([marker.onset for marker in first])
        for other in others:
            if any(np.abs(onsets - marker.onset).min() > _SAME_MOMENT for marker in other):
                raise GaitloopError(_shared_code(name, [each[0] for each in (first, *others)]))
            note(f"{other[0].origin} repeats cues of {first[0].origin}, and each is counted once.")
            repeats.update(map(id, other))
    return [marker for marker in markers if id(marker) not in repeats]


def warn_of_merging(markers: Sequence[Event]) -> None:
    """For markers that are about to lose their origins, and whose mapping is not known."""
    first: dict[str, Event] = {}
    for marker in markers:
        if first.setdefault(marker.label, marker).origin != marker.origin:
            warn(
                f"{_named(first[marker.label])} and {_named(marker)} become one marker. "
                "Choose the origin with the cues by `markers`."
            )
            return


class MarkerFeed:
    """Labels markers as they arrive, and keeps them as they came.

    A live run cannot be refused afterwards. So where origins share a mapped code, it follows the one whose
    cues began first, and warns.
    """

    def __init__(self, marker_map: MarkerMap, name: str) -> None:
        self.marker_map, self._name = marker_map, name
        self.markers: list[Event] = []
        self._codes: dict[str, dict[Sender, Event]] = defaultdict(dict)
        self._began: dict[Sender, int] = {}

    def __call__(self, marker: Event) -> Event:
        if (key := _cue_key(marker, self.marker_map)) and not self._is_followed(marker, key):
            marker = replace(marker, label=f"{IGNORE}/{marker.label} of {marker.origin}")
        self.markers.append(marker)
        return self.marker_map(marker)

    def _is_followed(self, marker: Event, key: str) -> bool:
        sender, senders = _sender(marker, key), self._codes[key]
        is_new = sender not in senders
        senders.setdefault(sender, marker)
        self._began.setdefault(sender, len(self._began))
        followed = min(senders, key=self._began.__getitem__)
        if is_new and len(senders) > 1:
            problem = _shared_code(self._name, list(senders.values()))
            warn(f"{problem} This run follows {_named(senders[followed])}, so check its scores.")
        return sender == followed


def _cue_key(marker: Event, marker_map: MarkerMap) -> str | None:
    is_cue = marker_map.target(marker) not in (None, ENDS, IGNORE)
    return marker_map.matched_key(marker) if is_cue else None


def _sender(marker: Event, key: str) -> Sender:
    return marker.origin, type_of_code(marker.label, key)


def _named(marker: Event) -> str:
    return f"{marker.label!r} in {marker.origin!r}" if marker.origin else repr(marker.label)


def _shared_code(name: str, markers: Sequence[Event]) -> str:
    """`markers` has one from each sender."""
    if len({marker.origin for marker in markers}) > 1:
        remedy = f"Choose the one with the cues, as in `markers={markers[0].origin!r}`."
    else:
        remedy = f"Give the whole marker in `events`, such as {markers[0].label}."
    return f"{name} has one mapped code from several origins: {' and '.join(map(_named, markers))}. {remedy}"
