"""Keep columns that cannot be EEG out of it, where their names do not tell."""

import re
from collections.abc import Sequence

from gaitloop.core.channel_types import channel_type
from gaitloop.core.channels import is_electrode
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array
from gaitloop.streams.channel_contents import Content, contents
from gaitloop.streams.channel_info import ChannelInfo
from gaitloop.streams.files.text.columns import Column
from gaitloop.streams.files.text.tables import Table
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.unnamed_channels import is_unnamed, require_names

_CALLED_EEG = re.compile(r"e[ex]g", re.IGNORECASE)


def check_unnamed_columns(table: Table, columns: Sequence[Column], overrides: Overrides, origin: str) -> None:
    """`require_names` for a table, unless the user has named its columns."""
    signals = [column for column in columns if column.role == "signal"]
    if overrides.channels is None or len(overrides.channels) not in (len(columns), len(signals)):
        names = ["-" if column.role == "other" else column.name for column in columns]
        eeg = {c.index: table.values[c.index] for c in signals if channel_type(c.name) == "eeg"}
        require_names(names, eeg, overrides.rate, origin, "column")


def checked_types(info: ChannelInfo, values: Array, rate: float, origin: str) -> tuple[str, ...]:
    """The types, with ``misc`` for EEG that has neither an electrode's name nor an electrode's values."""
    types = list(info.types)
    eeg = {row: name for row, name in enumerate(info.names) if types[row] == "eeg"}
    doubtful = [
        row
        for row, name in eeg.items()
        if not (is_electrode(name) or _CALLED_EEG.match(name) or is_unnamed(name))
    ]
    held = contents([values[row] for row in doubtful], rate, [values[r] for r in eeg if r not in doubtful])
    for row, content in zip(doubtful, held, strict=True):
        if content not in (None, Content.FLAT):
            types[row] = "misc"
            warn(
                f"The column {info.names[row]} of {origin} seems to hold {content}, so it is not used as "
                "EEG. If that is wrong, name it with `channels`."
            )
    return tuple(types)
