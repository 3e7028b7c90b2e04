"""Printing what was read from users' files."""

import sys
from collections.abc import Iterable
from textwrap import wrap
from typing import Any

from gaitloop.cli.options import with_flags

_WIDTH = 110
_LONGEST_CELL = 40


def print_safely(lines: Iterable[str]) -> None:
    """Labels come from the file, so they may hold terminal codes or letters that this terminal lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    for line in lines:
        shown = "".join(letter if letter.isprintable() else "?" for letter in line)
        print(shown.encode(encoding, "replace").decode(encoding))


def print_used(used: dict[str, Any]) -> None:
    """The channels and the markers, and how the files were read."""
    from gaitloop.scenarios.experiments.used_inputs import MARKER_COLUMNS, channel_lines, marker_table

    channels = channel_lines(used) if used["channels"] or used["left_out"] else {}
    texts = [*map(with_flags, used["notes"]), *(f"{k}: {v}" for k, v in channels.items())]
    lines = [line for text in texts for line in wrap(text, _WIDTH, subsequent_indent="  ")]
    if rows := [[_shortened(cell) for cell in row] for row in marker_table(used)]:
        widths = [max(map(len, column)) for column in zip(MARKER_COLUMNS, *rows, strict=True)]
        lines += [
            "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, "<<><>", widths, strict=True))
            for row in (MARKER_COLUMNS, *rows)
        ]
    print_safely([*lines, ""])


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 3]}..."
