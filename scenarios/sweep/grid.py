"""What a sweep varies: `KEY=A,B` as typed, and every combination of the values."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from os import PathLike, fsdecode
from typing import Any

from gaitloop.core.errors import GaitloopError
from gaitloop.core.settings import normalize_name, parse_value
from gaitloop.decoders.registry import name_of
from gaitloop.scenarios.scenario import name_of_subject
from gaitloop.synth.settings.subject import SubjectSettings

_MOST_CONDITIONS = 1000
_SAME_AS = {
    "engine": "body.engine",
    "decoder.name": "decoder",
    "subject.preset": "subject",
    "device.name": "device",
    "device.preset": "device",
}

Grid = dict[str, dict[Any, Any]]
"""For each key, its values by the label that the table gives them."""
Variations = str | Iterable[str] | Mapping[str, Any] | None


def make_grid(vary: Variations) -> Grid:
    """From `KEY=A,B` words, or from a list of values for each key, or a mapping that names the values."""
    words = [vary] if isinstance(vary, str) else vary or ()
    grid: Grid = {}
    for typed, values in vary.items() if isinstance(vary, Mapping) else map(_parse, words):
        key = canonical_key(typed)
        if key == "seed":
            raise GaitloopError(
                "Seeds are not varied with `vary`. Give `subjects`, and `seed` for the first."
            )
        if key in grid:
            raise GaitloopError(f"{key} is varied twice. Give all its values at once, as in {key}=A,B.")
        grid[key] = _labelled(key, values)
    if (count := math.prod(map(len, grid.values()))) > _MOST_CONDITIONS:
        raise GaitloopError(
            f"`vary` makes {count:,} conditions, and the limit is {_MOST_CONDITIONS:,}. Give fewer values."
        )
    return grid


def combinations(grid: Grid) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """The labels and the values of each condition. The last key changes fastest."""
    for chosen in product(*grid.values()):
        labels = dict(zip(grid, chosen, strict=True))
        yield labels, {key: grid[key][label] for key, label in labels.items()}


def canonical_key(typed: str) -> str:
    key = ".".join(map(normalize_name, typed.split(".")))
    return _SAME_AS.get(key, key)


def _parse(word: str) -> tuple[str, list[Any]]:
    key, equals, text = word.partition("=")
    values = [value.strip() for value in _split(text)]
    if not equals or not key.strip() or not all(values):
        raise GaitloopError(
            f"`vary` {word!r} is not KEY=A,B. Write it as in delay=0,0.2, with no empty value."
        )
    return key, [parse_value(value) for value in values]


def _split(text: str) -> Iterator[str]:
    """At the commas that are outside brackets and double quotes."""
    depth, quoted, start = 0, False, 0
    for index, character in enumerate(text):
        quoted ^= character == '"'
        if not quoted:
            depth += (character in "[{") - (character in "]}")
            if character == "," and depth <= 0:
                yield text[start:index]
                start = index + 1
    yield text[start:]


def _labelled(key: str, values: Any) -> dict[Any, Any]:
    if isinstance(values, str) or not isinstance(values, Iterable) or hasattr(values, "fit"):
        raise GaitloopError(f"The values of {key} are not a list. Write them as in {{{key!r}: [A, B]}}.")
    if isinstance(values, Mapping):
        labelled = {str(label): value for label, value in values.items()}
    else:
        labelled = {}
        for value in values:
            value = value.tolist() if hasattr(value, "tolist") else value
            label = _label(key, value)
            if label in labelled:
                remedy = "Give each value once"
                if key in ("decoder", "subject") and not isinstance(value, str):
                    remedy = f"Name the {key}s, as in {{{key!r}: {{'old': A, 'new': B}}}}"
                raise GaitloopError(f"{key} has the value {label} twice. {remedy}.")
            labelled[label] = value
            if len(labelled) > _MOST_CONDITIONS:
                break
    if not labelled:
        raise GaitloopError(f"{key} has no values. Give at least one.")
    return labelled


def _label(key: str, value: Any) -> Any:
    if key == "decoder":
        return name_of(value)
    if isinstance(value, SubjectSettings):
        return name_of_subject(value)
    if isinstance(value, PathLike):
        return fsdecode(value)
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        return value
    return json.dumps(value, default=str, ensure_ascii=False)
