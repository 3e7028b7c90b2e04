"""The files that an OpenBCI Cyton writes to its SD card, as text that any table's reader understands."""

import re

from gaitloop.core.notices import warn

COUNTS_TITLE = "%OBCI SD card in counts"
"""Marks a file that was hexadecimal."""

_HEAD_CHARACTERS = 20_000
_HEX_ROW = re.compile(r"[\dA-F]{2}(?:(?:,[\dA-F]{6}){8}){1,2}(?:(?:,[\dA-F]{4}){3})?", re.IGNORECASE)
_STAMP = re.compile(r'(%(?:START|STOP) AT.*\n)"?\w+[ ,;"\t]*$', re.MULTILINE)
_SEPARATOR = re.compile(r'[\s,;"\x00\xff]+')
"""As a spreadsheet may save it. The card's unused space, after the last row, holds zeros or ones."""
_FOOTER = "%Total time mS"


def sd_card_table(text: str, origin: str) -> str:
    """The samples in decimal numbers, without the card's own records. Any other text stays as it is."""
    head = text[:_HEAD_CHARACTERS]
    lines = [line for line in map(_with_commas, head.split("\n")) if "," in line]
    rows = "\n".join(line for line in lines if _HEX_ROW.fullmatch(line))
    is_hexadecimal = rows.count("\n") >= len(lines) / 2 and re.search("[A-Fa-f]", rows)
    if not is_hexadecimal and not re.search("%(OBCI |START AT|STOP AT)", head):
        return text
    text = _STAMP.sub(r"\1", text.partition(_FOOTER)[0])
    parts = sum(part.count("\n") > 3 for part in re.split("%(?:START|STOP) AT", text)[1:])
    if parts > 1:
        warn(f"{origin} was stopped and started again {parts - 1} time(s). The pauses' lengths are not kept.")
    return _from_hexadecimal(text, origin) if is_hexadecimal else text


def _with_commas(line: str) -> str:
    return _SEPARATOR.sub(",", line).strip(",")


def _from_hexadecimal(text: str, origin: str) -> str:
    lines = [_with_commas(line) for line in text.split("\n")]
    rows = [line for line in lines if _HEX_ROW.fullmatch(line)]
    damaged = sum(bool(line) and not line.startswith("%") for line in lines) - len(rows)
    if damaged:
        warn(f"{origin} has {damaged:,} damaged or incomplete line(s), which were left out.")
    return "\n".join([COUNTS_TITLE, *map(_decimal_row, rows), ""])


def _decimal_row(row: str) -> str:
    counter, *cells = row.split(",")
    values = [int(counter, 16), *(int.from_bytes(bytes.fromhex(cell), signed=True) for cell in cells)]
    has_accelerometer = len(cells[-1]) == 4
    return ",".join(map(str, values)) + ("" if has_accelerometer else ",nan,nan,nan")
