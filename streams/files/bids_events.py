"""Events from a BIDS `events.tsv` beside a recording."""

import math
import re
from pathlib import Path

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.text import read_text
from gaitloop.core.notices import warn
from gaitloop.core.recording import Event
from gaitloop.streams.files.text.numerals import decimal_mark, to_number
from gaitloop.streams.files.text.tables import filled_lines, is_comment, split
from gaitloop.streams.markers import BIDS_ORIGIN

_MAX_BYTES = 50_000_000

_LABEL_COLUMNS = ("trial_type", "value", "label", "description", "event_type", "type")
_TIMES = ("onset", "duration", "sample")


def events_file_of(path: Path, suffix: str, recordings: tuple[str, ...]) -> Path | None:
    """`X_events.tsv` for `X_eeg.edf` or `X.edf`, or `events.tsv` if no other of the `recordings` is there."""
    stem = path.name[: -len(suffix)].lower()
    beside = {other.name.lower(): other for other in path.parent.iterdir()}
    names = [f"{re.sub('_(eeg|raw|motion)$', '', stem)}_events.tsv", f"{stem}_events.tsv"]
    is_alone = sum(name.endswith((suffix, *recordings)) and name != "events.tsv" for name in beside) == 1
    # Beside run.json, events.tsv is a run's result, with another time axis.
    if is_alone and "run.json" not in beside:
        names.append("events.tsv")
    return next((beside[name] for name in names if name in beside and beside[name] != path), None)


def read_events(path: Path, each_column: bool = False) -> list[Event]:
    """`onset` and `duration` in seconds, and `trial_type`, or else `value`, as the label.

    If any trial type has several values, all get their value as a suffix, as in ``cue/11``.
    With `each_column`, every filled cell is an event instead, whose origin is ``events.tsv/COLUMN``.
    """
    lines = list(filled_lines(read_text(path, _MAX_BYTES)))
    first, separator, names = _header(lines, path)
    rows = [
        (number, dict(zip(names, (cell.strip() for cell in split(line, separator)), strict=False)))
        for number, line in lines[first + 1 :]
        if not is_comment(line) and line != lines[first][1]
    ]
    mark = decimal_mark(row.get(name, "") for _, row in rows for name in ("onset", "duration"))
    values: dict[str, set[str]] = {}
    for _, row in rows:
        if _is_filled(value := row.get("value", "")):
            values.setdefault(_label(row).casefold(), set()).add(value)
    needs_values = any(len(each) > 1 for each in values.values())
    events = []
    for number, row in rows:
        onset, duration = (to_number(row.get(name, ""), mark) for name in ("onset", "duration"))
        if onset is None or duration is None or duration < 0 or math.isinf(onset) or math.isinf(duration):
            raise GaitloopError(
                f"Line {number} of {path} has the onset {row.get('onset', '')[:40]!r} and the duration "
                f"{row.get('duration', '')[:40]!r}. Give both in seconds, or n/a."
            )
        duration = 0.0 if math.isnan(duration) else duration
        if math.isnan(onset):
            warn(f"Line {number} of {path} has no onset, and was left out.")
        elif each_column:
            cells = {name: cell for name, cell in row.items() if name not in _TIMES and _is_filled(cell)}
            events += [Event(onset, duration, cell, f"{BIDS_ORIGIN}/{name}") for name, cell in cells.items()]
        else:
            label, value = _label(row), row.get("value", "")
            has_suffix = needs_values and _is_filled(value) and value != label
            events.append(Event(onset, duration, f"{label}/{value}" if has_suffix else label, BIDS_ORIGIN))
    return events


def _label(row: dict[str, str]) -> str:
    return next((row[name] for name in _LABEL_COLUMNS if _is_filled(row.get(name, ""))), "n/a")


def _is_filled(cell: str) -> bool:
    return cell.lower() not in ("", "n/a")


def _header(lines: list[tuple[int, str]], path: Path) -> tuple[int, str, list[str]]:
    for place, (_, line) in enumerate(lines[:100]):
        for separator in ("\t", ";", ",", "|", " "):
            names = [re.sub(r"[\s-]+", "_", cell.strip().lower()) for cell in split(line, separator)]
            if "onset" in names and any(name in names for name in _LABEL_COLUMNS):
                return place, separator, names
    raise GaitloopError(
        f"{path} needs the columns onset, duration and trial_type. Name them in its first row."
    )
