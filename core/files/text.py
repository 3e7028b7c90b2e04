"""The one place where a text file that a person saved is decoded."""

import codecs
import re
from pathlib import Path
from typing import Any

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_AS_WINDOWS = "gaitloop-cp1252"
# Western words seldom have so many accented letters together, and those of other code pages have little else.
_OTHER_SCRIPT = re.compile(rb"(?:[\x80-\xff][\x40-\x7e]?){3}[\x80-\xff]")


def _as_windows(error: Any) -> tuple[str, int]:
    """Byte by byte, so that a line added in a Windows editor does not spoil the rest of a UTF-8 file."""
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_AS_WINDOWS, _as_windows)


def existing_file(path: str | Path, most_bytes: int) -> Path:
    """The path of a file that exists, is not empty and is no larger than the limit."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise GaitloopError(f"{path} is a folder. Name a file.")
    if not path.exists():
        raise GaitloopError(f"There is no file {path}. Check the name and the folder you are in.")
    size = path.stat().st_size
    if size == 0:
        raise GaitloopError(f"{path} is empty. Save or export it again.")
    if size > most_bytes:
        raise GaitloopError(
            f"{path} is {size / 1e6:,.0f} MB, and the limit for this kind of file is "
            f"{most_bytes / 1e6:,.0f} MB. Check that it is the right file, or split it."
        )
    return path


def read_text(path: str | Path, most_bytes: int) -> str:
    """The file's text with plain newlines, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    data = existing_file(path, most_bytes).read_bytes()
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        is_bytewise = encoding.startswith("utf-8")
        text = data.decode(encoding, _AS_WINDOWS if is_bytewise else "replace")
        # A zero byte means that it is no text at all, which its reader will say.
        if is_bytewise and b"\0" not in data:
            _warn_of_other_code_page(path, data)
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\x00")


def _warn_of_other_code_page(path: str | Path, data: bytes) -> None:
    for found in _OTHER_SCRIPT.finditer(data):
        line = data[data.rfind(b"\n", 0, found.start()) + 1 : found.end() + 200].partition(b"\n")[0]
        if "\ufffd" in line.decode("utf-8", "replace"):
            number = data.count(b"\n", 0, found.start()) + 1
            warn(
                f"Line {number} of {path} is in a code page that the file does not name. It was read as "
                "Windows-1252, so words may be garbled; numbers are not. Save it as UTF-8."
            )
            return


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"
