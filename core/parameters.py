"""The texts of `parameters.toml`, which serve both docstrings and `--help`."""

import inspect
import textwrap
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

F = TypeVar("F", bound=Callable[..., object])

PARAMETERS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def parameter_texts(name: str, function: str = "") -> dict[str, str]:
    """The entry of a parameter, as it applies to this public function."""
    entry = PARAMETERS[name]
    return {"flag": "--" + name.replace("_", "-"), "python": ""} | entry | entry.get(function, {})


def fill_doc(function: F) -> F:
    """Replace `%(parameters)s` in a docstring by the numpydoc entry of each parameter."""
    lines = []
    for name, parameter in inspect.signature(function).parameters.items():
        texts, default = parameter_texts(name, function.__name__), parameter.default
        shown = ", optional" if callable(default) else f", default {default!r}"
        lines.append(f"{name} : {texts['type']}{'' if default is parameter.empty else shown}")
        lines += textwrap.indent(textwrap.fill(f"{texts['text']} {texts['python']}", 96), "    ").split("\n")
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("%(parameters)s", "\n".join(lines))
    return function
