"""All access to liblsl goes through here, because by default it broadcasts to the whole site."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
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
    if not file and not any(map(_exists, CONFIG_FILES)):
        settings = LAB_NETWORK if lab_network else THIS_MACHINE
        try:
            _pylsl().set_config_content(settings)
        except NotImplementedError:
            _configure_by_file(settings)
    _config.append(settings)


def _configure_by_file(settings: str) -> None:
    """liblsl before 1.17.7 takes its settings only from a file, which it reads at its first use."""
    with TemporaryDirectory(prefix="gaitloop-") as folder:
        path = Path(folder, "lsl_api.cfg")
        path.write_text(settings, encoding="ascii")
        os.environ["LSLAPICFG"] = str(path)
        try:
            _pylsl().protocol_version()
        finally:
            del os.environ["LSLAPICFG"]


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


def _exists(path: str) -> bool:
    try:
        return Path(path).expanduser().is_file()
    except (RuntimeError, OSError):  # there is no home folder, or it may not be read
        return False


def _pylsl() -> ModuleType:
    try:
        import pylsl
    except ImportError as error:
        raise GaitloopError(f"pylsl could not be imported ({error}). Run: pip install pylsl") from error
    except (RuntimeError, OSError, AttributeError) as error:
        raise GaitloopError(_why_no_liblsl(error)) from error
    return pylsl


def _why_no_liblsl(error: Exception) -> str:
    """pylsl brings liblsl only on some systems, so installing pylsl again does not help."""
    file = {"win32": "lsl.dll", "darwin": "liblsl.dylib"}.get(sys.platform, "liblsl.so")
    is_missing = "was not found" in str(error)
    cause = "was not found" if is_missing else f"could not be loaded ({error.__context__ or error})"
    if named := os.environ.get("PYLSL_LIB"):
        state = "" if Path(named).is_file() else ", which is not a file"
        return (
            f"The library liblsl {cause}. PYLSL_LIB names {named}{state}. "
            f"Unset it, or set it to a {file} of version 1.16 or later that was built for this system."
        )
    if sys.platform == "win32" and not is_missing:
        return f"The library liblsl {cause}. Install the Microsoft Visual C++ Redistributable."
    return (
        f"The library liblsl {cause}. Get it with: conda install -c conda-forge liblsl, or download or build "
        "it from https://github.com/sccn/liblsl. Unless it is then in this Python's conda environment, set "
        f"the environment variable PYLSL_LIB to the full path of its {file}."
    )


def stream_name(source: object) -> str | None:
    """The NAME of `lsl:NAME`."""
    if not isinstance(source, str) or source[:4].lower() != "lsl:":
        return None
    if not source[4:].strip():
        raise GaitloopError("lsl: names no stream. Write lsl:NAME.")
    return source[4:].strip()
