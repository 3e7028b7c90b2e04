"""A folder of twins as a sweep's cohort: who is in it, and the seeds of each person's sessions."""

from dataclasses import dataclass
from pathlib import Path

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.synth.twin.identity import copy_of_twin, twins_in
from gaitloop.synth.twin.twin_file import read_twin

_SEED_DIGITS = 5
"""Hexadecimal digits of a twin's digest. With `_SEED_STEP`, a seed still fits a signed 32-bit number."""
_SEED_STEP = 1000
MOST_SEED_OFFSET = 16**_SEED_DIGITS * _SEED_STEP


@dataclass(frozen=True)
class Member:
    path: Path
    seed_offset: int
    """Added to the sweep's seeds. Twins that shared a seed would share their trials and random numbers, and
    would not be independent. It comes from the content, so that adding a twin changes no other's runs."""


def cohort_members(folder: Path, subjects: int | None) -> list[Member]:
    """The first `subjects` twins of the folder by name, or all."""
    paths = twins_in(folder)
    if not paths:
        raise GaitloopError(
            f"{folder} holds no .twin file, and its subfolders are not searched. Name the folder of the "
            "twins, or make them with `gaitloop.fit_twin`."
        )
    if subjects is not None and not 1 <= subjects <= len(paths):
        raise GaitloopError(
            f"`subjects` is {subjects}, and {folder} holds {len(paths)} twin{'s' * (len(paths) > 1)}. "
            "Each twin is one person, so leave it out. For more runs of each, give `sessions`."
        )
    members: dict[str, Member] = {}
    by_recording: dict[int, Path] = {}
    for path in paths[:subjects]:
        digest = copy_of_twin(path).sha256
        if digest in members:
            raise GaitloopError(
                f"{members[digest].path} and {path.name} are the same twin, which would count as two people. "
                "Take one out of the folder."
            )
        if (first := by_recording.setdefault(read_twin(path).seed, path)) != path:
            warn(
                f"{first.name} and {path.name} seem to be fitted to the same recording, and count as two "
                "people. If they are one person, take one out of the folder."
            )
        members[digest] = Member(path, int(digest[:_SEED_DIGITS], 16) * _SEED_STEP)
    return list(members.values())
