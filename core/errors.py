"""The errors and warnings that users see, and the wording they share."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType

_MOST_CHOICES_LISTED = 16


class GaitloopError(ValueError):
    """Bad input. The message names the cause and the remedy; the command line exits with 2."""


class GaitloopWarning(UserWarning):
    """Work went on, but with less than was asked for."""


def unknown(kind: str, name: str, choices: Iterable[str]) -> GaitloopError:
    """The error for a name that is not among the choices, with the nearest one."""
    by_folded = {choice.casefold(): choice for choice in choices}
    few = len(by_folded) <= _MOST_CHOICES_LISTED
    nearest = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5 if few else 0.0)
    message = f"Unknown {kind} {name!r}."
    if nearest:
        message += f" Did you mean {by_folded[nearest[0]]!r}?"
    if few:
        message += f" Choose from: {', '.join(by_folded.values()) or 'nothing'}."
    return GaitloopError(message)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional library, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise GaitloopError(
            f"{purpose} needs {module}, which could not be imported ({error}). "
            f'In the gaitloop folder, run: pip install ".[{extra}]"'
        ) from error
