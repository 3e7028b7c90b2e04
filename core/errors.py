"""The errors and warnings that users see.

A message is written for Python callers, with keywords and calls in backticks, as in `overwrite=True`.
The command line rewords these as flags and commands.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType

_MOST_CHOICES_LISTED = 16


class GaitloopError(ValueError):
    """Bad input. The message names the cause and the remedy; the command line exits with 2.

    Examples
    --------
    >>> import gaitloop
    >>> try:
    ...     gaitloop.run("imagery", duration=-1)
    ... except gaitloop.GaitloopError as error:
    ...     print(error)
    `duration` is -1. Give seconds, above 0 and up to 86,400.
    """


class GaitloopWarning(UserWarning):
    """The work continued, but something was lost, repaired or inferred.

    Examples
    --------
    To stop at any such warning:

    >>> import warnings
    >>> import gaitloop
    >>> warnings.simplefilter("error", gaitloop.GaitloopWarning)
    """


class TrivialDecoderWarning(GaitloopWarning):
    """The decoder did no better than one that always or never commands.

    Examples
    --------
    To try such a decoder on purpose:

    >>> import warnings
    >>> import gaitloop
    >>> warnings.simplefilter("ignore", gaitloop.TrivialDecoderWarning)
    """


def unknown(kind: str, name: str, choices: Iterable[str]) -> GaitloopError:
    """The error for a name that is not among the choices, with the nearest one."""
    by_lower_case = {choice.casefold(): choice for choice in choices}
    few = len(by_lower_case) <= _MOST_CHOICES_LISTED
    nearest = get_close_matches(name.casefold(), by_lower_case, n=1, cutoff=0.5 if few else 0.0)
    message = f"Unknown {kind} {name!r}."
    if nearest:
        message += f" Did you mean {by_lower_case[nearest[0]]!r}?"
    if few:
        message += f" Choose from: {', '.join(by_lower_case.values()) or 'nothing'}."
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
