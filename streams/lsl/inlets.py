"""LSL inlets that never block their reader, and that find a stream again when it returns."""

import socket
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.errors import GaitloopError
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.markers import marker_texts
from gaitloop.streams.stream_header import Header

CONNECT_SECONDS = 5.0

_PULL_SECONDS = 0.05
_MOST_SAMPLES_A_PULL = 1024
_MOST_MARKERS_A_PULL = 64
_STALE_SECONDS = 2.0

Chooser = Callable[[Sequence[liblsl.Found]], liblsl.Found | None]


@dataclass(frozen=True, slots=True)
class Chunk:
    header: Header
    values: NDArray
    """(samples, channels)."""
    stamps: NDArray
    """On the sender's clock."""
    correction: float
    """What to add to reach this machine's clock."""
    arrived: float


class RecoveringInlet:
    """Drains one stream on a thread of its own.

    liblsl's own recovery is off, because it would accept a stream that returns with other channels.
    """

    def __init__(
        self, choose: Chooser, first: liblsl.Found | None, bell: threading.Event | None = None
    ) -> None:
        self.chunks: deque[Chunk] = deque()
        self.connected = threading.Event()
        self.problem: GaitloopError | None = None
        """Why no stream can be chosen, while that lasts."""
        self._choose, self._bell = choose, bell or threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._follow, args=(first,), name="lsl-inlet", daemon=True)
        self._thread.start()

    def drain(self) -> list[Chunk]:
        return [self.chunks.popleft() for _ in range(len(self.chunks))]

    def stop(self) -> None:
        self._stopping.set()

    def close(self) -> None:
        self.stop()
        self._thread.join(CONNECT_SECONDS)

    def _follow(self, found: liblsl.Found | None) -> None:
        while not self._stopping.is_set():
            try:
                if found is not None:
                    self._pull(found)
            except (RuntimeError, ParseError, UnicodeDecodeError):
                pass  # pylsl's LostError and TimeoutError are RuntimeErrors
            self.connected.clear()
            found = None if self._stopping.is_set() else self._search()

    def _search(self) -> liblsl.Found | None:
        try:
            found, self.problem = self._choose(liblsl.search()), None
        except GaitloopError as error:
            found, self.problem = None, error
        return found

    def _pull(self, found: liblsl.Found) -> None:
        inlet, header = _inlet(found)
        is_remote = header.host != socket.gethostname()
        correction = inlet.time_correction(CONNECT_SECONDS) if is_remote else 0.0
        inlet.open_stream(CONNECT_SECONDS)
        self.connected.set()
        most = _MOST_SAMPLES_A_PULL if header.rate else _MOST_MARKERS_A_PULL
        heard = liblsl.clock()
        while not self._stopping.is_set():
            values, stamps = inlet.pull_chunk(_PULL_SECONDS, most, min_samples=1, as_numpy=True)
            now = liblsl.clock()
            if len(stamps):
                correction = inlet.time_correction(CONNECT_SECONDS) if is_remote else 0.0
                self.chunks.append(Chunk(header, values.copy(), stamps.copy(), correction, now))
                self._bell.set()
                heard = now
            elif header.rate and now - heard > _STALE_SECONDS:
                # A sender that lost power closes no connection, so look for its successor.
                other, heard = self._search(), now
                if other is not None and other.header.uid != header.uid:
                    return


def describe(found: liblsl.Found) -> Header:
    """The stream's header with its channels. Asking does not make us a consumer."""
    try:
        return _inlet(found)[1]
    except (RuntimeError, ParseError, UnicodeDecodeError) as error:
        raise GaitloopError(
            f"The LSL stream {found.header.name!r} was found, but gave no readable description ({error}). "
            "Check that it is still running and that no firewall blocks it."
        ) from error


def _inlet(found: liblsl.Found) -> tuple[Any, Header]:
    inlet = liblsl.library().StreamInlet(found.handle, recover=False)
    return inlet, Header.parse(inlet.info(CONNECT_SECONDS).as_xml())


def by_name(name: str) -> Chooser:
    return lambda streams: liblsl.named(name, streams)


def markers_in(chunks: Sequence[Chunk]) -> list[tuple[float, str]]:
    return [
        (float(stamp + chunk.correction), text)
        for chunk in chunks
        for stamp, sample in zip(chunk.stamps, np.asarray(chunk.values), strict=True)
        for text in marker_texts(sample, chunk.header.marker_labels)
    ]


class MarkerInlet:
    """Another program's markers or commands.

    With a `timeout` in seconds the stream must appear by then. With None or 0 it may appear at any time.
    """

    def __init__(self, name: str, timeout: float | None = None) -> None:
        first = liblsl.wait_for(name, timeout)[0] if timeout else None
        self._follower = RecoveringInlet(by_name(name), first)
        if first is not None:
            self._follower.connected.wait(CONNECT_SECONDS)

    @property
    def connected(self) -> bool:
        return self._follower.connected.is_set()

    def poll(self) -> list[tuple[float, str]]:
        """The markers since the last call, each with its stamp on this machine's LSL clock."""
        if self._follower.problem is not None:
            raise self._follower.problem
        return markers_in(self._follower.drain())

    def close(self) -> None:
        self._follower.close()
