"""LSL outlets, with the interface of `XdfWriter`, so that the loop can write to either."""

from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.query_relay import QueryRelay
from gaitloop.streams.stream_spec import StreamSpec

_MAX_WAIT = 0.1
"""Seconds inside liblsl at a time, since Ctrl-C has no effect there."""


class Outlets:
    def __init__(self) -> None:
        self._specs: list[StreamSpec] = []
        self._open: dict[int, Any] = {}
        self._relay = QueryRelay()
        if not liblsl.has_users_settings():
            self._relay.start()

    def add(self, spec: StreamSpec) -> int:
        self._specs.append(spec)
        self.resume(len(self._specs))
        return len(self._specs)

    def write(self, stream_id: int, values: NDArray | Sequence[str], stamps: ArrayLike) -> None:
        """Send (channels, samples) numbers or one string a sample, stamped on the LSL clock."""
        times = np.asarray(stamps, dtype=np.float64).tolist()
        if times and stream_id in self._open:
            is_text = self._specs[stream_id - 1].format == "string"
            self._open[stream_id].push_chunk(list(values) if is_text else np.asarray(values).T, times)

    def wait_for_consumer(self, stream_id: int, timeout: float | None = None) -> bool:
        """Whether the stream has a consumer within `timeout` seconds. None waits for ever."""
        deadline = np.inf if timeout is None else liblsl.clock() + timeout
        while not self.has_consumer(stream_id) and (left := deadline - liblsl.clock()) > 0:
            self._open[stream_id].wait_for_consumers(min(left, _MAX_WAIT))
        return self.has_consumer(stream_id)

    def has_consumer(self, stream_id: int) -> bool:
        return stream_id in self._open and self._open[stream_id].have_consumers()

    def suspend(self, stream_id: int) -> None:
        """Destroy the outlet, as a crashing program would. What is written meanwhile is lost."""
        self._open.pop(stream_id, None)

    def resume(self, stream_id: int) -> None:
        if stream_id in self._open:
            return
        pylsl, spec = liblsl.library(), self._specs[stream_id - 1]
        info = pylsl.StreamInfo(
            spec.name, spec.type, len(spec.channels), spec.rate, spec.format, spec.source_id
        )
        _copy(spec.description(), info.desc())
        self._open[stream_id] = pylsl.StreamOutlet(info)

    def close(self) -> None:
        self._open.clear()
        self._relay.stop()


def _copy(element: Element, target: Any) -> None:
    for child in element:
        if len(child):
            _copy(child, target.append_child(child.tag))
        else:
            target.append_child_value(child.tag, child.text or "")
