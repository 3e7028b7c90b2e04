"""From a file's or a stream's markers to a task's labels."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.notices import note
from gaitloop.core.recording import Event
from gaitloop.core.task import Task
from gaitloop.scenarios.markers.heel_strikes import HEEL_STRIKES, heel_strike_label
from gaitloop.streams.markers import BIDS_ORIGIN

UNSCORED = ("baseline", "free")
"""Labels of time that is not scored."""
ENDS, IGNORE = "ends", "ignore"
"""What `events` can say of a marker that has no label. It keeps its text, as in ``ends/T1``."""

_SYNONYMS = {"end": ENDS, "ignored": IGNORE}
_PAIR = re.compile(r"(.+?)=\s*([^=,;]+?)\s*(?:[,;\s]*$|[,;]+)", re.DOTALL)
_NEAR_MATCH = 0.85
"""The share of matching letters, by difflib, from which a marker may be a misspelt label."""
_SHORTEST_WORD = 4
"""Letters. Shorter markers, such as T1 and T2, are alike on purpose."""
_HIGH_LINES = 0xFF00


class MarkerMap:
    """Turns markers into labels, whatever their case and spaces. Others are kept as they are.

    A marker such as ``Stimulus/S 1`` or ``cue/11`` also matches its last part, and its first if the last is
    a code or a BIDS value. A trigger code with its eight upper lines high also matches its lower eight.
    """

    def __init__(self, mapping: str | Mapping[str, str] | None, tasks: Sequence[Task]) -> None:
        self.labels = list(dict.fromkeys(label for task in tasks for label in task.labels))
        known = {_key(label): label for label in (*self.labels, *UNSCORED)}
        targets = {ENDS: ENDS, IGNORE: IGNORE} | _SYNONYMS | {name: name for name in HEEL_STRIKES} | known
        self._asked = _parse(mapping) if isinstance(mapping, str) else dict(mapping or {})
        for label in self._asked.values():
            if _key(label) not in targets:
                raise unknown("label in `events`", label, [*self.labels, ENDS, IGNORE, *HEEL_STRIKES])
        self._own = known
        self._given = {_key(str(marker)): targets[_key(label)] for marker, label in self._asked.items()}
        self._spellings = {**known, **{_key(str(marker)): str(marker) for marker in self._asked}}

    def __call__(self, marker: Event) -> Event:
        target = self.target(marker)
        if target in (ENDS, IGNORE):
            return replace(marker, label=f"{target}/{without_role(marker.label)}")
        return marker if target is None else replace(marker, label=target)

    def target(self, marker: Event) -> str | None:
        """Its label, one of `HEEL_STRIKES`, `ENDS` or `IGNORE`, or None if nothing is said of it."""
        if (key := self.matched_key(marker)) is None:
            return role_of(marker.label) or heel_strike_label(marker.label)
        return self._given.get(key) or self._own[key]

    def matched_key(self, marker: Event) -> str | None:
        names = self._given.keys() if role_of(marker.label) else self._given.keys() | self._own.keys()
        return next((key for key in _keys(marker) if key in names), None)

    def require_markers(self, markers: Iterable[Event], origin: str) -> None:
        """Refuse a mapping that gives a label to a marker which is not there."""
        distinct = {(marker.label, marker.origin): marker for marker in markers}
        present = sorted(label for label, _ in distinct)
        keys = {key for marker in distinct.values() for key in _keys(marker)}
        for marker in map(str, self._asked):
            if _key(marker) not in keys:
                error = unknown(f"marker (in {origin})", marker, present)
                if self._given[_key(marker)] not in (ENDS, IGNORE):
                    raise error
                # One mapping serves many sessions, and not each has a key press.
                note(str(error))

    def near_match(self, marker: str) -> str | None:
        """The label or mapped marker of which an unmapped one may be another spelling."""
        words = words_of(marker)
        for key, spelling in self._spellings.items():
            if self._given.get(key) in (ENDS, IGNORE, *HEEL_STRIKES) or key in UNSCORED:
                continue
            is_alike = bool(words) and "".join(words) == "".join(words_of(spelling))
            is_word = len(key) >= _SHORTEST_WORD and key.isalpha()
            is_misspelt = is_word and SequenceMatcher(None, "".join(words), key).ratio() >= _NEAR_MATCH
            # gaitloop's own remarks, such as side:left, have a colon.
            if is_alike or is_misspelt or (is_word and key in words and ":" not in marker):
                return spelling
        return None


def role_of(label: str) -> str | None:
    """`ENDS` or `IGNORE`, for a marker that has been given that role."""
    first, slash, _ = label.partition("/")
    return first if slash and first in (ENDS, IGNORE) else None


def without_role(label: str) -> str:
    """``T1`` for ``ends/T1``."""
    return label.partition("/")[2] if role_of(label) else label


def words_of(marker: str) -> list[str]:
    """``TrialEnd_2`` gives trial, end and 2."""
    return [word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+", marker)]


def type_of_code(marker: str, key: str) -> str:
    """``Stimulus`` for the marker ``Stimulus/S 1`` that matched by its code. Otherwise nothing."""
    first, _, last = marker.rpartition("/")
    return first if _key(last) == key and _is_code(last) else ""


def _is_code(text: str) -> bool:
    return any(map(str.isdigit, text))


def _key(marker: str) -> str:
    """Spreadsheets and MATLAB write the code 1 as 1.0."""
    return re.sub(r"^(-?\d+)\.0*$", r"\1", re.sub(r"\s+", "", marker).casefold())


def _keys(marker: Event) -> list[str]:
    """All that it matches, from the most exact."""
    if role_of(marker.label):
        return [_key(marker.label), *_keys(replace(marker, label=without_role(marker.label)))]
    first, _, last = marker.label.rpartition("/")
    keys = [_key(marker.label), _key(last)]
    if first and (_is_code(last) or marker.origin == BIDS_ORIGIN):
        keys.append(_key(first))
    if keys[0].isdecimal() and len(keys[0]) == 5 and int(keys[0]) & ~0xFF == _HIGH_LINES:
        keys.append(str(int(keys[0]) & 0xFF))
    return keys


def _parse(text: str) -> dict[str, str]:
    """A marker may hold commas, since a pair ends only after its label."""
    mapping: dict[str, str] = {}
    rest = text.strip(" \t\n,;")
    while rest:
        if not (pair := _PAIR.match(rest)) or not (marker := pair[1].strip()):
            raise GaitloopError(f"{rest!r} in `events` is not MARKER=LABEL. Write T0=rest,T2=imagery.")
        if mapping.setdefault(marker, pair[2]) != pair[2]:
            raise GaitloopError(f"`events` gives the marker {marker!r} two labels. Keep one.")
        rest = rest[pair.end() :].lstrip(" \t\n,;")
    return mapping
