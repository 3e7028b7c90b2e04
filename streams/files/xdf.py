"""XDF files: written during a run, and read back even when cut off."""

import errno
import gzip
import io
import logging
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, cast
from xml.etree.ElementTree import Element, tostring

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.text import existing_file
from gaitloop.core.notices import warn
from gaitloop.streams.stream_spec import StreamSpec, add_tags

MAX_BYTES = 16_000_000_000
FLUSH_SECONDS = 0.5
BOUNDARY_SECONDS = 10.0

_MAGIC = b"XDF:"
_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _STREAM_FOOTER = range(1, 7)
_BOUNDARY_MARK = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
_DTYPES = {"float32": "<f4", "double64": "<f8"}


@dataclass
class _PendingStream:
    spec: StreamSpec
    values: list[Any] = field(default_factory=list)
    stamps: list[NDArray] = field(default_factory=list)
    count: int = 0
    first: float = 0.0
    last: float = 0.0


class XdfWriter:
    """Writes complete chunks every half second of time stamps, so a killed process leaves a file that opens.

    When the disk is full, `write` or `close` raises `OSError` once; the file then ends at a complete chunk.
    """

    def __init__(self, path: str | Path) -> None:
        self._file = Path(path).open("wb", buffering=0)  # noqa: SIM115
        self._streams: list[_PendingStream] = []
        self._flushed_at: float | None = None
        self._boundary_at = -np.inf
        self._append(_MAGIC + _chunk(_FILE_HEADER, _xml({"version": "1.0"})))

    def add(self, spec: StreamSpec) -> int:
        self._streams.append(_PendingStream(spec))
        fields = {
            "name": spec.name,
            "type": spec.type,
            "channel_count": len(spec.channels),
            "nominal_srate": float(spec.rate),
            "channel_format": spec.format,
            "source_id": spec.source_id,
            "created_at": 0.0,
        }
        stream_id = len(self._streams)
        self._append(_chunk(_STREAM_HEADER, struct.pack("<I", stream_id) + _xml(fields, spec.description())))
        return stream_id

    def write(self, stream_id: int, values: NDArray | Sequence[str], stamps: ArrayLike) -> None:
        """Take (channels, samples) numbers or one string a sample, with a time stamp for each sample."""
        times = np.array(stamps, dtype=np.float64)
        if not len(times):
            return
        stream = self._streams[stream_id - 1]
        if stream.spec.format == "string":
            stream.values.extend(values)
        else:
            stream.values.append(np.array(values, dtype=_DTYPES[stream.spec.format]))
        stream.stamps.append(times)
        if self._flushed_at is None:
            self._flushed_at = times[0]
        if times[-1] - self._flushed_at >= FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        parts = []
        newest = -np.inf
        for stream_id, stream in enumerate(self._streams, 1):
            if stream.stamps:
                parts.append(_pop_samples(stream_id, stream))
                newest = max(newest, stream.last)
        self._flushed_at = None
        if newest - self._boundary_at >= BOUNDARY_SECONDS:
            self._boundary_at = newest
            parts.append(_chunk(_BOUNDARY, _BOUNDARY_MARK))
        self._append(b"".join(parts))

    def close(self) -> None:
        self.flush()
        for stream_id, stream in enumerate(self._streams, 1):
            fields = {
                "first_timestamp": stream.first,
                "last_timestamp": stream.last,
                "sample_count": stream.count,
            }
            self._append(_chunk(_STREAM_FOOTER, struct.pack("<I", stream_id) + _xml(fields)))
        self._file.close()

    def _append(self, data: bytes) -> None:
        if self._file.closed:
            return
        intact = self._file.tell()
        try:
            if self._file.write(data) < len(data):
                raise OSError(errno.ENOSPC, "No space left on device", self._file.name)
        except OSError:
            with self._file:
                self._file.truncate(intact)
            raise


def _pop_samples(stream_id: int, stream: _PendingStream) -> bytes:
    stamps, values = np.concatenate(stream.stamps), stream.values
    stream.values, stream.stamps = [], []
    if stream.spec.format == "string":
        texts = (text.encode(errors="replace") for text in values)
        body = b"".join(
            struct.pack("<Bd", 8, stamp) + _length(len(text)) + text
            for stamp, text in zip(stamps, texts, strict=True)
        )
    else:
        row = (_DTYPES[stream.spec.format], (len(stream.spec.channels),))
        samples = np.empty(len(stamps), [("size", "u1"), ("stamp", "<f8"), ("values", *row)])
        samples["size"], samples["stamp"], samples["values"] = 8, stamps, np.concatenate(values, axis=1).T
        body = samples.tobytes()
    parts = _chunk(_SAMPLES, struct.pack("<I", stream_id) + _length(len(stamps)) + body)
    if not stream.count:
        # Every stream is on one clock. An offset of 0 prevents a warning in readers.
        stream.first = float(stamps[0])
        parts += _chunk(_CLOCK_OFFSET, struct.pack("<Idd", stream_id, stream.first, 0.0))
    stream.count += len(stamps)
    stream.last = float(stamps[-1])
    return parts


def _length(count: int) -> bytes:
    return struct.pack("<BB", 1, count) if count < 256 else struct.pack("<BI", 4, count)


def _chunk(tag: int, content: bytes) -> bytes:
    return _length(len(content) + 2) + struct.pack("<H", tag) + content


def _xml(fields: dict[str, Any], *more: Element) -> bytes:
    info = add_tags(Element("info"), fields)
    info.extend(more)
    return b'<?xml version="1.0"?>' + tostring(info, encoding="unicode").encode(errors="replace")


def load_streams(path: str | Path, *, synchronise: bool = False) -> list[dict[str, Any]]:
    """pyxdf's streams with their stamps as recorded, each with its header's text under `xml`.

    A file that is cut off or damaged gives its intact part and a warning.
    """
    import pyxdf

    path = existing_file(path, MAX_BYTES)
    opener = gzip.open if path.suffix.lower() in (".xdfz", ".gz") else open
    log, errors = logging.getLogger("pyxdf.pyxdf"), []

    def keep(record: logging.LogRecord) -> bool:
        errors.append(record.levelno >= logging.ERROR)
        return False

    log.addFilter(keep)
    try:
        with cast(BinaryIO, opener(path, "rb")) as file:
            if file.read(4) != _MAGIC:
                raise GaitloopError(f"{path} is not an XDF file. Check its name and extension.")
            size = file.seek(0, io.SEEK_END)
            headers, intact = _scan(file, size)
            file.seek(0)
            streams, _ = pyxdf.load_xdf(
                io.BufferedReader(_TruncatedFile(file, intact), 1 << 16),
                synchronize_clocks=synchronise,
                dejitter_timestamps=False,
            )
    except GaitloopError:
        raise
    except Exception as error:  # damaged bytes can cause any exception
        raise GaitloopError(
            f"{path} is damaged and cannot be read as XDF ({error}). Copy it again."
        ) from error
    finally:
        log.removeFilter(keep)
    if intact < size:
        warn(f"{path} is cut off. Its intact part was read, and the last {size - intact:,} bytes were not.")
    if any(errors):
        warn(f"{path} is damaged in places. Its intact parts were read.")
    return [{**stream, "xml": headers[stream["info"]["stream_id"]]} for stream in streams]


def _scan(file: BinaryIO, size: int) -> tuple[dict[int, str], int]:
    """The stream headers, and the end of the last complete chunk. pyxdf would misread an incomplete one."""
    headers = {}
    place = intact = len(_MAGIC)
    while place < size:
        file.seek(place)
        width = file.read(1)[0]
        length = int.from_bytes(file.read(width), "little") if width in (1, 4, 8) else 0
        end = place + 1 + width + length
        if length < 2 or end > size:
            place = _after_boundary(file, place, size)
            continue
        if int.from_bytes(file.read(2), "little") == _STREAM_HEADER:
            content = file.read(length - 2)
            headers[int.from_bytes(content[:4], "little")] = content[4:].decode(errors="replace")
        place = intact = end
    return headers, intact


def _after_boundary(file: BinaryIO, start: int, size: int) -> int:
    step = 1 << 20
    for place in range(start, size, step):
        file.seek(place)
        found = file.read(step + len(_BOUNDARY_MARK)).find(_BOUNDARY_MARK)
        if found >= 0:
            return place + found + len(_BOUNDARY_MARK)
    return size


class _TruncatedFile(io.RawIOBase):
    """The first `size` bytes of a file."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file, self._size = file, size

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(max(0, min(len(buffer), self._size - self._file.tell())))
        buffer[: len(data)] = data
        return len(data)
