"""A user's source or body, given as an object, or as a class or function that makes one for each run."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

from gaitloop.core.errors import GaitloopError
from gaitloop.core.user_code import call_user, definition_of


def is_factory(given: Any) -> bool:
    return inspect.isclass(given) or (callable(given) and not hasattr(given, "close"))


def made_from(given: Any, role: str, members: Sequence[str], offered: Mapping[str, Any]) -> Any:
    """The object itself, or a new one. A class or a function may ask for what is `offered`, by name."""
    if is_factory(given):
        asked = inspect.signature(given).parameters
        keywords = {key: value for key, value in offered.items() if key in asked}
        given = call_user(f"Making the {role} {name_of_object(given)}", given, **keywords)
    require_members(given, role, members)
    return given


def require_members(given: Any, role: str, members: Sequence[str]) -> None:
    what = f"The {role} {name_of_object(given)}"
    if absent := [name for name in members if not call_user(what, hasattr, given, name)]:
        raise GaitloopError(
            f"{name_of_object(given)}{definition_of(type(given))} is no {role}: it lacks "
            f"{', '.join(absent)}. Add what is missing."
        )


def name_of_object(given: Any) -> str:
    return getattr(given, "__name__", type(given).__name__)
