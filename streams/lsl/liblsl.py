"""The one door to liblsl, which left to itself would broadcast to the whole site."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any
from xml.etree.ElementTree import ParseError

from gaitloop.core.errors import GaitloopError
from gaitloop.streams.stream_header import Header

THIS_MACHINE = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""
LAB_NETWORK = """\
[multicast]
ResolveScope = site
[log]
level = -3
"""
"""At any higher log level liblsl tells of "re-connecting" whenever a stream ends, however properly."""
USUAL_FILES = (Path("lsl_api.cfg"), Path("~/lsl_api/lsl_api.cfg"), Path("/etc/lsl_api/lsl_api.cfg"))
SEARCH_SECONDS = 0.7
"""liblsl asks known peers, this machine among them, only half a second into a search."""

_chosen: list[str | Path] = []


def choose_settings(lab_network: bool = False) -> str | Path:
    """The user's own configuration file, where liblsl would find one, or else the text of ours."""
    named = os.environ.get("LSLAPICFG")
    if named and not Path(named).is_file():
        raise GaitloopError(f"LSLAPICFG names {named}, which is no file. Correct it or unset it.")
    usual = (path.expanduser() for path in USUAL_FILES)
    own = Path(named) if named else next((path for path in usual if path.is_file()), None)
    return own or (LAB_NETWORK if lab_network else THIS_MACHINE)


def configure(lab_network: bool = False) -> None:
    """Choose how far discovery reaches. liblsl reads its settings once, so the first call holds."""
    if _chosen:
        if lab_network and _chosen[0] == THIS_MACHINE:
            raise GaitloopError(
                "LSL is already confined to this machine. Ask for the lab network before any use."
            )
        return
    settings = choose_settings(lab_network)
    if isinstance(settings, str):
        _imported().set_config_content(settings)
    _chosen.append(settings)


def library() -> ModuleType:
    """pylsl, configured."""
    configure()
    return _imported()


def clock() -> float:
    """Seconds on this machine's LSL clock."""
    return library().local_clock()


@dataclass(frozen=True)
class Found:
    """A stream that answered. Its header has no channel description yet."""

    header: Header
    handle: Any

    def answers_to(self, name: str) -> bool:
        """To `NAME`, or to `NAME@X` with its host, source id, type or the start of its unique id."""
        own = self.header
        tags = (own.host, own.source_id, own.type, own.uid[:8])
        return name.strip() in (own.name, *(f"{own.name}@{tag}" for tag in tags))


def search() -> list[Found]:
    """Every stream in reach. Names are compared here and never put into a query."""
    found = []
    for handle in library().resolve_streams(SEARCH_SECONDS):
        try:
            found.append(Found(Header.parse(handle.as_xml()), handle))
        except (ParseError, UnicodeDecodeError):
            continue
    return sorted(found, key=lambda stream: (stream.header.name, stream.header.uid))


def named(name: str, streams: Sequence[Found]) -> Found | None:
    """The stream of this name, if it is there. Two of one name are an error that lists them."""
    matches = [stream for stream in streams if stream.answers_to(name)]
    if len(matches) > 1:
        listed = "; ".join(
            f"{own.name}@{own.uid[:8]} is {own} on {own.host}, source id {own.source_id or 'none'}"
            for own in (stream.header for stream in matches)
        )
        raise GaitloopError(
            f"{len(matches)} LSL streams are named {name!r}: {listed}. Stop or rename one, or choose with "
            "NAME@ and its id, host, source id or type."
        )
    return matches[0] if matches else None


def wait_for(name: str, timeout: float) -> tuple[Found, list[Found]]:
    """The stream of this name, and all that are in reach."""
    deadline = clock() + timeout
    streams = search()
    while named(name, streams) is None and clock() < deadline:
        streams = search()
        if named(name, streams):
            streams = search()  # it has only just started, and its companions may have been a moment behind
    found = named(name, streams)
    if found is None:
        seen = ", ".join(str(stream.header) for stream in streams[:12]) or "none"
        reach = " For a stream on another computer, add --lab-network." if _chosen[0] == THIS_MACHINE else ""
        raise GaitloopError(
            f"No LSL stream named {name!r} appeared within {timeout:g} s. Streams in reach: {seen}. "
            f"Start the stream, or check its name.{reach}"
        )
    return found, streams


def _imported() -> ModuleType:
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        raise GaitloopError(
            f"liblsl could not be loaded ({error}). Run: pip install --upgrade pylsl"
        ) from error
    return pylsl
