"""Numbers as locales and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

_BLANK = {"", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "nan"}
_CLEANUP = str.maketrans({"\u2212": "-", **dict.fromkeys("'\u2019 \u00a0\u202f\u2009\"")})
_SHAPE = re.compile(r"[-+]?[\d.,]*\d[\d.,]*(?:e[-+]?\d+)?", re.IGNORECASE)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}


def to_number(cell: str, mark: str) -> float | None:
    """The value with this decimal mark: NaN for a blank, and None for words."""
    if cell.strip().lower() in _BLANK:
        return math.nan
    text = _cleaned(cell)
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = text.replace(other, "")
    try:
        return None if "_" in text or "," in text.replace(mark, "") else float(text.replace(",", "."))
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    values = (to_number(cell, mark) for mark in ".,")
    return any(value is not None and not math.isnan(value) for value in values)


def is_word(cell: str) -> bool:
    return all(to_number(cell, mark) is None for mark in ".,")


def decimal_mark(cells: Iterable[str], default: str = "") -> str:
    """The decimal mark of most unambiguous cells, or else `default`, or else that of cells such as 1,234."""
    certain, ambiguous = {".": 0, ",": 0}, {".": 0, ",": 0}
    for text in map(_cleaned, cells):
        marks = re.findall("[.,]", text)
        if marks and marks.count(marks[-1]) == 1 and _SHAPE.fullmatch(text):
            (ambiguous if _AMBIGUOUS.fullmatch(text) else certain)[marks[-1]] += 1
    return max(".,", key=lambda mark: (certain[mark], mark == default, ambiguous[mark]))


def _cleaned(cell: str) -> str:
    return cell.strip().removeprefix("=").translate(_CLEANUP)
