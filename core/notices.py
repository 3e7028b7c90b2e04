"""The two ways to tell the user something: a warning, or a note that `inspect` shows."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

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
def held_warnings(held: list[str]) -> Iterator[list[str]]:
    """Put the texts of gaitloop's warnings into `held`, each once, in place of showing or raising them."""
    with warnings.catch_warnings():
        original = warnings.showwarning

        def hold(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            if not issubclass(category, GaitloopWarning):
                original(message, category, *place, **more)
            elif str(message) not in held:
                held.append(str(message))

        warnings.showwarning = hold
        warnings.simplefilter("always", GaitloopWarning)
        yield held


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    notes: list[str] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)
