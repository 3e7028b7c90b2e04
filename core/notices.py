"""The two ways to tell the user something: a warning, or a note that `inspect` shows."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gaitloop.core.errors import GaitloopWarning

_NOTES: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def warn(message: str) -> None:
    """Something was lost, repaired or inferred."""
    warnings.warn(message, GaitloopWarning, stacklevel=2)


def note(message: str) -> None:
    """How something was understood, where nothing is wrong."""
    notes = _NOTES.get()
    if notes is not None:
        notes.append(message)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    notes: list[str] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)
