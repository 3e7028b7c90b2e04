"""The version of each stored format, and the migrations from earlier versions.

To change a format, raise its version here and add the step that brings the last version up to it.
tests/released holds what each release wrote.
"""

from collections.abc import Callable
from typing import Any

from gaitloop.core.errors import GaitloopError

Content = dict[str, Any]

VERSIONS = dict.fromkeys(("model", "run", "scenario", "sidecar", "stream", "subject", "sweep", "training"), 1)

_MIGRATIONS: dict[tuple[str, int], Callable[[Content], Content]] = {}
"""By format and version: the step to the next version."""


def check_version(kind: str, version: object, origin: object) -> int:
    """The version as a number. One that this gaitloop cannot read is refused."""
    if str(version).strip() not in map(str, range(1, VERSIONS[kind] + 1)):
        raise GaitloopError(
            f"{origin} has format_version {version!r}, and this gaitloop reads {kind} formats up to "
            f"{VERSIONS[kind]}. Upgrade gaitloop."
        )
    return int(str(version))


def migrate(kind: str, content: Content, origin: object) -> Content:
    """The content of a file in today's format. A file that names no version has version 1."""
    for version in range(check_version(kind, content.get("format_version", 1), origin), VERSIONS[kind]):
        content = _MIGRATIONS[kind, version](content)
    return content | {"format_version": VERSIONS[kind]}
