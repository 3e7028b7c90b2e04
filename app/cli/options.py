"""From the keywords of the public functions to flags: in `--help`, in messages, and back in a call."""

import ast
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from gaitloop.core.parameters import PARAMETERS, parameter_texts
from gaitloop.core.processes.command_line import command_line

COMMAND_OF = {
    "fit_twin": "twin",
    "catalogue": "list",
    "synthesize": "synth",
    "check_decoder": "check",
    "train": "vr",
}
"""The public functions whose command has another name."""


def add_command(application: typer.Typer, command: Callable[..., None]) -> None:
    """Add a command that is named after its public function. Keyword-only parameters become options."""
    for name, parameter in inspect.signature(command).parameters.items():
        if name in PARAMETERS and not hasattr(parameter.annotation, "__metadata__"):
            texts = parameter_texts(name, command.__name__)
            shown: dict[str, Any] = {"metavar": texts.get("value"), "help": with_flags(texts["text"])}
            if parameter.kind is parameter.KEYWORD_ONLY:
                shown["help"] += " Repeatable." * (parameter.annotation == list[str] | None)
                declaration = typer.Option(texts["flag"], **shown)
            else:
                declaration = typer.Argument(**shown)
            command.__annotations__[name] = Annotated[parameter.annotation, declaration]
    application.command(COMMAND_OF.get(command.__name__, command.__name__))(command)


def arguments(context: typer.Context, *left_out: str) -> dict[str, Any]:
    """The command's parameters as the public function's arguments."""
    from gaitloop.core.settings import parse_assignments

    given = {name: value for name, value in context.params.items() if name not in left_out}
    given |= {
        name: parse_assignments(given[name] or ()) for name in {"settings", "limits", "case"} & {*given}
    }
    return {name: value for name, value in given.items() if value is not None}


def with_flags(message: object) -> str:
    """A message for Python callers, reworded for the command line.

    In backticks, ``out`` becomes ``--out``, ``view="none"`` becomes ``--view none``, and
    ``gaitloop.synthesize("turn", seed=2)`` becomes ``gaitloop synth turn --seed 2``. Other text stays.
    """
    return re.sub(r"`([^`\n]+)`", lambda found: _as_typed(found[1]) or found[0], str(message))


def _as_typed(code: str) -> str | None:
    if code in PARAMETERS:
        return parameter_texts(code)["flag"].partition("/")[0]
    if not (found := re.fullmatch(r"gaitloop\.([a-z_]+)(?:\((.*)\))?|(\w+=.+)", code)):
        return None
    try:
        call: Any = ast.parse(f"f({found[2] or found[3] or ''})", mode="eval").body
        words = [str(ast.literal_eval(value)) for value in call.args]
        words += [word for each in call.keywords for word in _option(each.arg, ast.literal_eval(each.value))]
    except (SyntaxError, ValueError, KeyError, AttributeError):
        return None
    if not found[1]:
        return command_line(words)
    return f"`{command_line(['gaitloop', COMMAND_OF.get(found[1], found[1]), *words])}`"


def _option(keyword: str, value: Any) -> list[str]:
    flags = parameter_texts(keyword)["flag"].split("/")
    if isinstance(value, bool):
        return flags[:1] if value else flags[1:]
    if isinstance(value, dict):
        value = [f"{key}={item}".replace("'", "").replace(", ", ",") for key, item in value.items()]
    return [
        word for item in (value if isinstance(value, list) else [value]) for word in (flags[0], str(item))
    ]
