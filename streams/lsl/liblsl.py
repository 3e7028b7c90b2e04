"""All access to liblsl goes through here, because by default it broadcasts to the whole site."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any
from xml.etree.ElementTree import ParseError

from gaitloop.core.errors import GaitloopError
from gaitloop.streams.stream_header import StreamHeader

THIS_MACHINE = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
Interfaces = {127.0.0.1}
MachineAddresses = {127.0.0.1, 224.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""
"""`Interfaces` keeps our queries on loopback, where 224.0.0.1 reaches every outlet of this machine.

There is no `ListenAddress`, because other programs send their multicast queries through the network's
interfaces, even to their own machine. Our outlets therefore also answer other computers.
"""
LAB_NETWORK = """\
[multicast]
ResolveScope = site
[log]
level = -3
"""
"""At any higher log level liblsl prints "re-connecting" whenever a stream ends, even normally."""
CONFIG_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
SEARCH_SECONDS = 0.7
"""liblsl asks known peers, this machine among them, only half a second into a search."""

_config: list[str | None] = []


def configure(lab_network: bool = False) -> None:
    """Choose how far searches reach, unless the user has an ``lsl_api.cfg``.

    liblsl reads its settings once, so only the first call has an effect.
    """
    if _config:
        if lab_network and _config[0] == THIS_MACHINE:
            raise GaitloopError(
                "LSL searches are already confined to this machine. "
                "Give `lab_network=True` at the first use of LSL."
            )
        return
    file = os.environ.get("LSLAPICFG")
    if file and not Path(file).is_file():
        raise GaitloopError(f"LSLAPICFG names {file}, which is not a file. Correct it or unset it.")
    settings = None
    if not file and not any(Path(path).expanduser().is_file() for path in CONFIG_FILES):
        settings = LAB_NETWORK if lab_network else THIS_MACHINE
        try:
            _pylsl().set_config_content(settings)
        except NotImplementedError:
            raise GaitloopError(
                "liblsl is older than 1.17.7, and cannot be given gaitloop's settings. Unset PYLSL_LIB to "
                "use pylsl's own liblsl, or name an lsl_api.cfg in LSLAPICFG."
            ) from None
    _config.append(settings)


def has_users_settings() -> bool:
    """Whether liblsl runs with the user's ``lsl_api.cfg``, and not with gaitloop's settings."""
    configure()
    return _config[0] is None


def library() -> ModuleType:
    """pylsl, configured."""
    configure()
    return _pylsl()


def clock() -> float:
    """Seconds on this machine's LSL clock."""
    return library().local_clock()


@dataclass(frozen=True)
class ResolvedStream:
    """A stream that discovery found. Its header has no channel description yet."""

    header: StreamHeader
    handle: Any

    def matches(self, name: str) -> bool:
        """Whether `name` is NAME, or NAME@X with its host, source id, type or the start of its unique id."""
        info = self.header
        tags = (info.host, info.source_id, info.type, info.uid[:8])
        return name.strip() in (info.name, *(f"{info.name}@{tag}" for tag in tags))


def search() -> list[ResolvedStream]:
    """Every stream that can be found. Names are compared here and never put into a query."""
    found = []
    for handle in library().resolve_streams(SEARCH_SECONDS):
        try:
            found.append(ResolvedStream(StreamHeader.parse(handle.as_xml()), handle))
        except (ParseError, UnicodeDecodeError):
            continue
    return sorted(found, key=lambda stream: (stream.header.name, stream.header.uid))


def named(name: str, streams: Sequence[ResolvedStream]) -> ResolvedStream | None:
    """The stream of this name, if it is there. Two of one name are an error that lists them."""
    matches = [stream for stream in streams if stream.matches(name)]
    if len(matches) > 1:
        listed = "; ".join(
            f"{info.name}@{info.uid[:8]} is {info} on {info.host}, source id {info.source_id or 'none'}"
            for info in (stream.header for stream in matches)
        )
        raise GaitloopError(
            f"{len(matches)} LSL streams are named {name!r}: {listed}. Stop or rename one, or choose with "
            "NAME@ and its id, host, source id or type."
        )
    return matches[0] if matches else None


def wait_for(name: str, timeout: float) -> tuple[ResolvedStream, list[ResolvedStream]]:
    """The stream of this name, and all streams that were found."""
    deadline = clock() + timeout
    streams = search()
    while named(name, streams) is None and clock() < deadline:
        streams = search()
        if named(name, streams):
            streams = search()  # its auxiliary streams may have started a moment later
    found = named(name, streams)
    if found is None:
        seen = ", ".join(str(stream.header) for stream in streams[:12]) or "none"
        hint = " For another computer, add `lab_network=True`." if _config[0] == THIS_MACHINE else ""
        raise GaitloopError(
            f"No LSL stream named {name!r} appeared within {timeout:g} s. Streams found: {seen}. "
            f"Start the stream, or check its name.{hint}"
        )
    return found, streams


def _pylsl() -> ModuleType:
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        raise GaitloopError(
            f"liblsl could not be loaded ({error}). Run: pip install --upgrade pylsl"
        ) from error
    return pylsl
