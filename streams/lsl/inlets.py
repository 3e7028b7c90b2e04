"""LSL inlets that never block their reader, and that find a stream again when it returns."""

import socket
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import ParseError

from numpy.typing import NDArray

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Event
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.marker_streams import MarkerReader
from gaitloop.streams.markers import encode
from gaitloop.streams.stream_header import StreamHeader

CONNECT_SECONDS = 5.0

_PULL_SECONDS = 0.05
_MAX_SAMPLES = 1024
_MAX_MARKERS = 64
_STALE_SECONDS = 2.0
_LSL_ERRORS = (RuntimeError, ParseError, UnicodeDecodeError)
"""pylsl's LostError and TimeoutError are RuntimeErrors."""

Selector = Callable[[Sequence[liblsl.ResolvedStream]], liblsl.ResolvedStream | None]


@dataclass(frozen=True, slots=True)
class Chunk:
    header: StreamHeader
    values: NDArray
    """(samples, channels)."""
    stamps: NDArray
    """On the sender's clock."""
    correction: float
    """What to add to reach this machine's clock."""
    arrived: float


class RecoveringInlet:
    """Reads one stream on a separate thread.

    liblsl's recovery is off, because it would accept a stream that returns with other channels.
    """

    def __init__(
        self, choose: Selector, first: liblsl.ResolvedStream | None, wake: threading.Event | None = None
    ) -> None:
        self.chunks: deque[Chunk] = deque()
        self.connected = threading.Event()
        self.error: GaitloopError | None = None
        """Why no stream can be chosen, while that lasts."""
        self._choose, self._wake = choose, wake or threading.Event()
        self._stopping = threading.Event()
        self._marker_reader: MarkerReader | None = None
        self._thread = threading.Thread(target=self._run, args=(first,), name="lsl-inlet", daemon=True)
        self._thread.start()

    def drain(self) -> list[Chunk]:
        return [self.chunks.popleft() for _ in range(len(self.chunks))]

    def markers(self, chunk: Chunk) -> list[Event]:
        """The markers in this inlet's next chunk. Each onset is a stamp on this machine's clock."""
        if self._marker_reader is None or self._marker_reader.header is not chunk.header:
            self._marker_reader = MarkerReader(chunk.header)
        return self._marker_reader.read(chunk.stamps + chunk.correction, chunk.values)

    def stop(self) -> None:
        self._stopping.set()

    def close(self) -> None:
        self.stop()
        self._thread.join(CONNECT_SECONDS)

    def _run(self, found: liblsl.ResolvedStream | None) -> None:
        while not self._stopping.is_set():
            if found is not None:
                with suppress(*_LSL_ERRORS):
                    self._pull(found)
            self.connected.clear()
            found = None if self._stopping.is_set() else self._search()

    def _search(self) -> liblsl.ResolvedStream | None:
        try:
            found, self.error = self._choose(liblsl.search()), None
        except GaitloopError as error:
            found, self.error = None, error
        return found

    def _pull(self, found: liblsl.ResolvedStream) -> None:
        inlet, header = _open(found)
        is_remote = header.host != socket.gethostname()
        correction = inlet.time_correction(CONNECT_SECONDS) if is_remote else 0.0
        inlet.open_stream(CONNECT_SECONDS)
        self.connected.set()
        limit = _MAX_SAMPLES if header.rate else _MAX_MARKERS
        received = liblsl.clock()
        while not self._stopping.is_set():
            values, stamps = inlet.pull_chunk(_PULL_SECONDS, limit, min_samples=1, as_numpy=True)
            now = liblsl.clock()
            if len(stamps):
                correction = inlet.time_correction(CONNECT_SECONDS) if is_remote else 0.0
                self.chunks.append(Chunk(header, values.copy(), stamps.copy(), correction, now))
                self._wake.set()
                received = now
            elif header.rate and now - received > _STALE_SECONDS:
                # A sender that lost power closes no connection, so look for a new stream.
                other, received = self._search(), now
                if other is not None and other.header.uid != header.uid:
                    return


def describe(found: liblsl.ResolvedStream) -> StreamHeader:
    """The stream's header with its channels. This does not subscribe to its samples."""
    try:
        return _open(found)[1]
    except _LSL_ERRORS as error:
        raise GaitloopError(
            f"The LSL stream {found.header.name!r} was found, but gave no readable description ({error}). "
            "Check that it is still running and that no firewall blocks it."
        ) from error


def _open(found: liblsl.ResolvedStream) -> tuple[Any, StreamHeader]:
    inlet = liblsl.library().StreamInlet(found.handle, recover=False)
    return inlet, StreamHeader.parse(inlet.info(CONNECT_SECONDS).as_xml())


def by_name(name: str) -> Selector:
    return lambda streams: liblsl.named(name, streams)


class MarkerInlet:
    """Another program's markers or commands.

    With a `timeout` in seconds the stream must appear by then. With None or 0 it may appear at any time.
    """

    def __init__(self, name: str, timeout: float | None = None) -> None:
        first = liblsl.wait_for(name, timeout)[0] if timeout else None
        self._inlet = RecoveringInlet(by_name(name), first)
        if first is not None:
            self._inlet.connected.wait(CONNECT_SECONDS)

    @property
    def connected(self) -> bool:
        return self._inlet.connected.is_set()

    def poll(self) -> list[tuple[float, str]]:
        """The markers since the last call, each with its stamp on this machine's LSL clock."""
        if self._inlet.error is not None:
            raise self._inlet.error
        markers = [marker for chunk in self._inlet.drain() for marker in self._inlet.markers(chunk)]
        return [(marker.onset, encode(marker)) for marker in markers]

    def close(self) -> None:
        self._inlet.close()
