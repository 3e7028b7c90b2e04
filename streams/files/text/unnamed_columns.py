"""Keep columns that cannot be EEG out of it, where their names do not tell."""

import re
from collections.abc import Sequence
from itertools import groupby

from gaitloop.core.channels import is_electrode
from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array
from gaitloop.streams.channel_info import ChannelInfo
from gaitloop.streams.files.text.columns import Column
from gaitloop.streams.files.text.contents import Content, contents
from gaitloop.streams.files.text.tables import Table

_NUMBERED = re.compile(r"(ch(an(nel)?)?|col(umn)?|var|field|[vx])?[\s_.#-]*\d+", re.IGNORECASE)
_CALLED_EEG = re.compile(r"e[ex]g", re.IGNORECASE)
_NAMES = {Content.COUNTER: "counter", Content.TIME: "time", Content.CODE: "trigger"}


def require_names(table: Table, columns: Sequence[Column], given: Sequence[str] | None, origin: str) -> None:
    """Refuse a table whose numbered columns cannot all be EEG, unless the user has `given` their names."""
    signals = [column for column in columns if column.role == "signal"]
    numbered = [column.index for column in signals if _NUMBERED.fullmatch(column.name)]
    if given is not None and len(given) in (len(columns), len(signals)):
        return
    held = contents([table.values[at] for at in numbered])
    found = {at: content for at, content in zip(numbered, held, strict=True) if content}
    if not found:
        return
    places: dict[Content, list[str]] = {}
    for at, content in found.items():
        places.setdefault(content, []).append(str(at + 1))
    listed = "; ".join(f"{content} in column {', '.join(numbers)}" for content, numbers in places.items())
    raise GaitloopError(
        f"{origin} does not say what its columns are, and some cannot be EEG: {listed}. Name all "
        f"{len(columns)} in order, with - for any to leave out. This fits their values, but check it and put "
        f"in the electrodes' names: `channels={','.join(_suggested(table, columns, found))!r}`."
    )


def checked_types(info: ChannelInfo, values: Array, origin: str) -> tuple[str, ...]:
    """The types, with ``misc`` for EEG that has neither an electrode's name nor an electrode's values."""
    types = list(info.types)
    doubtful = [
        row
        for row, name in enumerate(info.names)
        if types[row] == "eeg"
        and not (is_electrode(name) or _CALLED_EEG.match(name) or _NUMBERED.fullmatch(name))
    ]
    for row, content in zip(doubtful, contents([values[row] for row in doubtful]), strict=True):
        if content:
            types[row] = "misc"
            warn(
                f"The column {info.names[row]} of {origin} seems to hold {content}, so it is not used as "
                "EEG. If that is wrong, name it with `channels`."
            )
    return tuple(types)


def _suggested(table: Table, columns: Sequence[Column], found: dict[int, Content]) -> list[str]:
    names = ["-" if c.role == "other" or re.search("[,;]", c.name) else c.name for c in columns]
    for at, content in found.items():
        name = _NAMES.get(content, "-")
        names[at] = f"{name}{at + 1}" if content == Content.CODE and name in names else name
    # Constant columns with no working electrode beside them are more likely to be unused inputs.
    for is_open, run in groupby(columns, lambda c: c.role == "signal" and c.index not in found):
        places = [column.index for column in run]
        if not is_open:
            continue
        if all((table.values[at] == table.values[at, 0]).all() for at in places):
            names[places[0] : places[-1] + 1] = ["-"] * len(places)
        # A gyroscope's values look like EEG, so only its place after an accelerometer tells.
        elif len(places) == 3 and found.get(places[0] - 1) == Content.ACCELERATION:
            names[places[0] - 3 : places[0] + 3] = [
                f"{part}_{axis}" for part in ("Acc", "Gyr") for axis in "XYZ"
            ]
    return names
