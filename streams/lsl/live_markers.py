"""Which marker streams, columns and trigger channels give the events of a live EEG stream."""

from collections.abc import Sequence
from dataclasses import dataclass

from gaitloop.core.errors import unknown
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.auxiliary_streams import auxiliary_of, candidates_for
from gaitloop.streams.lsl.inlets import Selector, by_name, describe
from gaitloop.streams.marker_streams import marker_origins
from gaitloop.streams.markers import is_named, listed_names
from gaitloop.streams.stream_header import StreamHeader


@dataclass(frozen=True)
class MarkerChoice:
    streams: dict[str, Selector]
    """By a name for each."""
    origins: frozenset[str] | None = None
    """Those whose events are wanted, or None for all."""

    def wants(self, origin: str) -> bool:
        return self.origins is None or origin in self.origins


def default_markers(eeg: StreamHeader, found: Sequence[liblsl.ResolvedStream]) -> MarkerChoice:
    """Every marker stream that goes with the EEG. If there is none yet, one that appears later."""
    names = sorted({stream.header.name for stream in candidates_for(eeg, _is_markers, found)})
    if len(names) > 1 and not eeg.by_gaitloop:
        return MarkerChoice({name: by_name(name) for name in names})
    return MarkerChoice({"": auxiliary_of(eeg, _is_markers, "markers")})


def named_markers(
    markers: str, built_in: dict[str, str], found: list[liblsl.ResolvedStream], timeout: float
) -> MarkerChoice:
    """What `markers` names. Streams that had to be waited for are added to `found`.

    `built_in` maps the names that need no stream of their own, such as a trigger channel's, to their origins.
    """
    streams, origins = {}, set()
    for name in listed_names(markers, [stream.header.name for stream in found]):
        if known := [origin for key, origin in built_in.items() if is_named(key, name)]:
            origins.update(known)
            continue
        whole, _, column = name.rpartition("/")
        if not whole or liblsl.named(name, found):
            whole, column = name, ""
        if (stream := liblsl.named(whole, found)) is None:
            found.append(stream := liblsl.wait_for(whole, timeout)[0])
        offered = marker_origins(describe(stream))
        if not (wanted := [origin for origin in offered if not column or is_named(origin, column)]):
            raise unknown("marker column", name, offered)
        streams[whole] = by_name(whole)
        origins.update(wanted)
    return MarkerChoice(streams, frozenset(origins))


def _is_markers(header: StreamHeader) -> bool:
    return header.is_markers
