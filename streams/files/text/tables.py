"""A table of text as people and devices save it: any separator, with titles, comments and blank rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.text import read_text
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array
from gaitloop.streams.channel_info import check_width
from gaitloop.streams.files.text.numerals import decimal_mark, is_number, is_word, to_number
from gaitloop.streams.files.text.sd_card import sd_card_table

_MAX_BYTES = 1_000_000_000

_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENT = re.compile(r'[\s"]*(?:%|#(?!N/A|DIV/0!|[A-Z]+[!?])|//)+')
_FILLED_LINE = re.compile(r"[^\s,;|\"]")
_HEAD_LINES = 300
_HEAD_CHARACTERS = 400_000
_BATCH_CELLS = 100_000

Line = tuple[int, str]


@dataclass(frozen=True)
class Table:
    preamble: str
    """Titles and comments above the first row."""
    labels: tuple[str, ...]
    """Empty strings if it has no header."""
    subtitles: tuple[str, ...]
    """A second header row, which usually holds units."""
    values: Array
    """(columns, rows), with NaN for blanks and words."""
    words: Sequence[dict[int, str]]
    """For each column, the cells that are not numbers, by row."""
    lines: np.ndarray
    """Each row's line number in the file, from 1."""


def read_table(path: Path) -> Table:
    """A table that is mostly numbers."""
    text = sd_card_table(read_text(path, _MAX_BYTES), str(path))
    try:
        return _parse(text, path)
    except csv.Error as error:
        raise GaitloopError(f"{path} cannot be read as a table ({error}). Export it again.") from error


def filled_lines(text: str) -> Iterator[Line]:
    """Lines that hold more than separators, with their numbers, without a copy of the whole text."""
    start, number = 0, 0
    while start < len(text):
        stop = text.find("\n", start)
        line = text[start : stop if stop >= 0 else len(text)]
        start, number = start + len(line) + 1, number + 1
        if _FILLED_LINE.search(line):
            yield number, line.replace("\x00", "")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    if '"' not in line:
        return line.split(separator)
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    # A spreadsheet that did not know the separator saves each row as one quoted cell.
    is_wrapped = len(cells) == 1 and separator in cells[0] and separator != " " and not is_number(cells[0])
    return split(cells[0], separator) if is_wrapped and cells[0] != line else cells


def _parse(text: str, path: Path) -> Table:
    lines = filled_lines(text)
    head: list[Line] = []
    size = 0
    while len(head) < _HEAD_LINES and size < _HEAD_CHARACTERS and (line := next(lines, None)):
        head.append(line)
        size += len(line[1])
    if text[:1000].count("\x00") > 4:
        raise GaitloopError(f"{path} is not a text file. Check its extension, or export it again.")
    check_width(max((line.count(mark) for _, line in head[-1:] for mark in "\t;"), default=0), str(path))
    separator, width = _layout([line for _, line in head if not is_comment(line)], path)
    check_width(width, str(path))
    cells = [split(line, separator) for _, line in head]
    first = _first_row(head, cells, width)
    headers = _headers(head[:first], separator, width)
    labels = headers[0] if headers else []
    width = max(width, len(labels)) if labels else _full_width(text, separator, width)
    mark = decimal_mark(cell for row in cells[first:] for cell in row)
    # A spreadsheet leaves a column that it took for text, such as long time stamps, with its old mark.
    columns = zip(*(_padded(row, width) for row in cells[first:]), strict=True)
    marks = [decimal_mark(column, mark) for column in columns] or [mark] * width
    body = _RowReader(separator, marks, labels, path)
    rest, last_line = chain(head[first:], lines), text.count("\n") + 1
    while batch := list(islice(rest, 1 + _BATCH_CELLS // width)):
        body.add(batch, last_line)
    values, words, numbers = np.concatenate(body.parts, axis=1), body.words, np.concatenate(body.lines)
    padded = [tuple(_padded(row, width)) for row in (*headers, [], [])]
    return Table("\n".join(line for _, line in head[:first]), padded[0], padded[1], values, words, numbers)


def _layout(lines: Sequence[str], path: Path) -> tuple[str, int]:
    """The separator that leaves the fewest words and the most even rows, and the typical number of cells."""
    sample, scores = lines[-min(30, max(1, len(lines) - 2)) :], {}
    for separator in _SEPARATORS:
        rows = [split(line, separator) for line in sample]
        cells = [cell for row in rows for cell in row[:100] if cell.strip()]
        if numbers := sum(map(is_number, cells)):
            width, count = Counter(map(len, rows)).most_common(1)[0]
            # Spaces may group thousands, so a row of them can pass for one long number.
            is_whole = separator == " " or not any(re.search(r"\d (?!\d{3}\b)-?\d", c) for c in cells[:50])
            is_lone = width == 1 and not any(len(split(line, ",")) > 1 for line in lines[:1])
            share = numbers / len(cells) * count / len(rows)
            scores[separator, width] = (is_whole or width > 1, width > 1 or is_lone, round(share, 1), width)
    if not scores:
        raise GaitloopError(
            f"{path} holds no table of numbers. Give one row per sample and one column per channel, "
            "separated by commas, semicolons or tabs."
        )
    best = max(scores, key=scores.__getitem__)
    # One column with decimal commas looks like two, except in its header.
    if best == (",", 2) and "," not in lines[0] and "," in lines[1] and (";", 1) in scores:
        return ";", 1
    return best


def _full_width(text: str, separator: str, width: int) -> int:
    """The width of the longer rows if they recur, as those with an SD card's accelerometer do."""
    mark = re.escape(separator)
    lines = re.findall(rf"(?m)^(?:[^{mark}\n]*+{mark}){{{width}}}.*", text) if separator != " " else []
    rows = (split(line, separator) for line in lines if not is_comment(line))
    longer = Counter(len(row) for row in rows if any(map(str.strip, row[width:])) and not is_word(row[0]))
    return max(longer) if len(longer) == 1 and longer.total() > 1 and max(longer) <= 2 * width else width


def _first_row(head: Sequence[Line], cells: Sequence[list[str]], width: int) -> int:
    counts = [
        0 if is_comment(line) else sum(map(is_number, row))
        for (_, line), row in zip(head, cells, strict=True)
    ]
    late = [row for row, count in zip(cells, counts, strict=True) if count][-20:]
    numeric = [
        column
        for column in range(width)
        if sum(column < len(row) and not is_word(row[column]) for row in late) > len(late) / 2
    ]
    # One bad cell does not make a row a header, nor one number a title a row.
    typical = np.median([count for count in counts if count][-20:])
    lengths = Counter(map(len, late))
    is_data = [
        2 * count >= typical
        and (len(row) >= width - 1 or (count == len(row) and lengths[count] > 1))
        and 2 * sum(is_word(row[column]) for column in numeric if column < len(row)) < len(numeric)
        for row, count in zip(cells, counts, strict=True)
    ]
    first = next((at for at, fits in enumerate(is_data) if fits), counts.index(max(counts)))
    # pandas names columns 0, 1, 2 by default.
    names = [cell.strip() for cell in cells[first] if cell.strip()]
    is_numbering = len(names) > 2 and names == [str(n) for n in range(len(names))]
    return first + is_numbering


def _headers(above: Sequence[Line], separator: str, width: int) -> list[list[str]]:
    """The row of names just above the numbers, with the row between them if there is one."""
    found: list[list[str]] = []
    # Shimmer's names can stand both above and below its units.
    for line in reversed(dict.fromkeys(line for _, line in above)):
        text = _COMMENT.sub("", line, count=1) if is_comment(line) else line
        row = [cell.strip() for cell in split(text, separator)]
        filled = sum(map(bool, row))
        is_metadata = bool(re.search(r"[:=](\s|$)", row[0])) or row[0].lower().startswith(("sep=", "title:"))
        fits = width - 1 <= len(row) and filled > (width > 1) and not is_metadata
        if fits and any(map(is_word, row)) and (not is_comment(line) or len(row) == width):
            found.insert(0, row)
            if len(found) == 2 or not _are_units(row):
                break
        elif found:
            break
    while found and len(found[0]) > width and not found[0][-1]:
        found[0].pop()
    return found


def _are_units(row: Sequence[str]) -> bool:
    unit = r"[\[(]?(|[nuµμm]?v|(micro|milli)?volts?|[muµ]?s|sec|g|.*/.*|dps|hz|%|-|no.?units?)[\])]?"
    # Not every unit can be listed.
    return 2 * sum(bool(re.fullmatch(unit, cell, re.IGNORECASE)) for cell in row if cell) > sum(
        map(bool, row)
    )


def _padded(row: Sequence[str], width: int) -> list[str]:
    return [*row, *[""] * (width - len(row))][:width]


class _RowReader:
    """The rows under the header, gathered a batch at a time."""

    def __init__(self, separator: str, marks: list[str], labels: list[str], path: Path) -> None:
        self._separator, self._marks, self._labels, self._path = separator, marks, labels, path
        self._width = width = len(marks)
        self._narrowest, self._rows = width, 0
        self.parts: list[Array] = [np.empty((width, 0))]
        self.lines: list[np.ndarray] = [np.empty(0, dtype=int)]
        self.words: list[dict[int, str]] = [{} for _ in range(width)]

    def add(self, batch: Sequence[Line], last_line: int) -> None:
        """`last_line` is the number that a last line would have if the file stopped in the middle of it."""
        values, numbers = self._read_fast(batch), [number for number, _ in batch]
        if values is None:
            rows = list(self._even_rows(batch, last_line))
            columns = zip(*(row for _, row in rows), strict=True)
            parts = zip(columns, self._marks, self.words, strict=False)
            values = np.array([_numbers(cells, mark, words, self._rows) for cells, mark, words in parts])
            numbers = [number for number, _ in rows]
        if numbers:
            self.parts.append(values)
            self.lines.append(np.array(numbers))
            self._rows += len(numbers)

    def _read_fast(self, batch: Sequence[Line]) -> Array | None:
        """NumPy's fast reading, where every cell is a plain number."""
        if "," in self._marks:
            return None
        try:
            values = np.loadtxt(
                [line for _, line in batch],
                comments=None,
                delimiter=self._separator.strip(" ") or None,
                ndmin=2,
            )
        except ValueError:
            return None
        return values.T if values.shape == (len(batch), self._width) else None

    def _even_rows(self, batch: Sequence[Line], last_line: int) -> Iterator[tuple[int, list[str]]]:
        """Rows of one width, without comments, repeated headers or a last row that is cut off."""
        for number, line in batch:
            if is_comment(line):
                continue
            row = split(line, self._separator)
            if any(cell.strip() for cell in row[self._width :]) and any(map(is_number, row)):
                raise GaitloopError(
                    f"Line {number} of {self._path} has {len(row)} cells, and the others have {self._width}. "
                    "Correct that line. With decimal commas, separate the cells by semicolons."
                )
            if number == last_line and len(row) < self._narrowest and not is_word(row[0]):
                warn(f"{self._path} is cut off. Its last line, {number}, was left out.")
            elif self._labels[:1] != [row[0].strip()] or any(map(is_number, row)):
                self._narrowest = min(self._narrowest, len(row))
                yield number, row if len(row) == self._width else _padded(row, self._width)


def _numbers(cells: Sequence[str], mark: str, words: dict[int, str], first: int) -> Array:
    joined = "\n".join(cells)
    try:
        if "_" not in joined and (mark == "." or "." not in joined):
            return np.array(cells if mark == "." else joined.replace(",", ".").split("\n"), dtype=float)
    except ValueError:
        pass
    known = {cell: None if ":" in cell else to_number(cell, mark) for cell in set(cells)}
    words.update((row, cell.strip()) for row, cell in enumerate(cells, first) if known[cell] is None)
    return np.array([known[cell] for cell in cells], dtype=float)
