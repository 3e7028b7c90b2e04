"""The version of each stored format.

To change a format, raise its version here, and add the step from the last version to `migrations.py`.
tests/released holds what each release wrote.
"""

from typing import Any

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.migrations import MIGRATIONS

VERSIONS = dict.fromkeys(("run", "scenario", "sidecar", "stream", "sweep", "training", "twin"), 1)
VERSIONS |= {"model": 2, "subject": 2}
VERSIONS["device"] = 1


def check_version(kind: str, version: object, origin: object) -> int:
    """The version as a number. One that this gaitloop cannot read is refused."""
    if str(version).strip() not in map(str, range(1, VERSIONS[kind] + 1)):
        raise GaitloopError(
            f"{origin} has format_version {version!r}, and this gaitloop reads {kind} formats up to "
            f"{VERSIONS[kind]}. Upgrade gaitloop."
        )
    return int(str(version))


def migrate(kind: str, content: dict[str, Any], origin: object) -> dict[str, Any]:
    """The content of a file in today's format. A file that names no version has version 1."""
    for version in range(check_version(kind, content.get("format_version", 1), origin), VERSIONS[kind]):
        content = MIGRATIONS[kind, version](content)
    return content | {"format_version": VERSIONS[kind]}
