"""Calling a user's paradigm, component, source or body, so that a mistake is reported with its line."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from gaitloop.core.errors import GaitloopError
from gaitloop.core.processes.user_files import user_line

T = TypeVar("T")


class UserCodeError(GaitloopError):
    """A mistake whose message already has its place."""


def call_user(what: str, function: Callable[..., T], *arguments: Any, **keywords: Any) -> T:
    """`what` begins the message, as in `The body Rex`."""
    try:
        return function(*arguments, **keywords)
    except UserCodeError:
        raise
    except (Exception, SystemExit) as error:
        raise failure(what, error, function) from error


def failure(what: str, error: BaseException, function: Any = None) -> UserCodeError:
    place = user_line(error) or definition_of(function)
    if isinstance(error, GaitloopError):
        return UserCodeError(f"{what} failed{place}: {error}")
    cause = f"{type(error).__name__}: {str(error).strip()}".rstrip(":. ")
    return UserCodeError(f"{what} failed{place}: {cause}. Fix that {'line' if place else 'code'}.")


def definition_of(thing: Any) -> str:
    """The text " at FILE, line N" for a function, a method or a class, or "" if it has no source."""
    if code := getattr(thing, "__code__", None):
        return f" at {code.co_filename}, line {code.co_firstlineno}"
    try:
        return f" at {inspect.getfile(thing)}, line {inspect.getsourcelines(thing)[1]}"
    except (OSError, TypeError, SyntaxError, ValueError):
        return ""
