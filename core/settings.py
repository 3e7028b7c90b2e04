"""Settings: frozen, checked models that come from TOML, the command line or Python."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.files.text import read_text

MOST_SETTINGS_BYTES = 1_000_000

_DECIMAL_COMMA = re.compile(r"^([^=#\n]+=[ \t]*[-+]?\d+),(\d+[ \t]*(?:#.*)?)$", re.MULTILINE)
_THOUSANDS_OR_DECIMAL = re.compile(r"=[ \t]*[-+]?[1-9]\d{0,2},\d{3}\b")
_SEMICOLON_LIST = re.compile(r"(=[ \t]*)\[([^\[\]\n]*;[^\[\]\n]*)\]")
_BOOLEAN = re.compile(r"(=[ \t]*)(true|false)(?=[ \t]*(?:#|$))", re.IGNORECASE | re.MULTILINE)


class Settings(BaseModel):
    """Base of every group of settings. Each field's description gives its unit."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)
    # A field that was renamed keeps its stored key as its serialization_alias.
    model_config |= ConfigDict(serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        aliases = {field.serialization_alias: name for name, field in cls.model_fields.items()}
        normalized = {}
        for key, value in values.items():
            name = aliases.get(key) or normalize_name(str(key))
            if name not in cls.model_fields:
                raise unknown("setting", str(key), cls.model_fields)
            normalized[name] = _normalize_choice(cls.model_fields[name].annotation, value)
        return normalized

    @classmethod
    def parse(cls, values: Mapping[str, Any], origin: str = "settings") -> Self:
        """Check `values`; a fault is reported with its origin and its dotted key."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise GaitloopError(f"{origin}: {_describe(error)}") from None

    def changed(self, changes: Mapping[str, Any], origin: str = "settings") -> Self:
        """A checked copy with some keys, dotted or nested, set to other values."""
        return self.parse(merge(self.model_dump(exclude_unset=True), changes), origin)


def normalize_name(key: str) -> str:
    """A name in lower case, with underscores for its spaces and hyphens."""
    return re.sub(r"[\s-]+", "_", key.strip().lower())


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` applied, table by table. A dotted key reaches into tables."""
    merged = dict(base)
    for dotted, value in changes.items():
        head, _, rest = str(dotted).partition(".")
        key = normalize_name(head)
        if rest:
            value = {rest: value}
        if isinstance(value, Mapping):
            below = merged.get(key)
            value = merge(below if isinstance(below, Mapping) else {}, value)
        merged[key] = value
    return merged


def dotted(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as one, with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        flat |= dotted(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat


def read_toml(path: str | Path) -> dict[str, Any]:
    """A TOML file's tables with folded keys, forgiving the ways in which people save and type them."""
    text = read_text(path, MOST_SETTINGS_BYTES)
    try:
        try:
            return merge({}, tomllib.loads(text))
        except tomllib.TOMLDecodeError:
            return merge({}, tomllib.loads(_repair(text)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise GaitloopError(
            f"{path} is not valid TOML: {error}. Write each line as key = value, "
            "with text in quotes and a point as the decimal mark."
        ) from None


def parse_value(text: str) -> Any:
    """A value typed on the command line: a TOML number, boolean or list, else plain text."""
    text = text.strip()
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text.startswith("[") and text.endswith("]"):
            return [parse_value(item) for item in text[1:-1].split(",")]
        return text


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` words as changes for `Settings.changed`."""
    changes = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise GaitloopError(f"{assignment!r} is not KEY=VALUE. Write it as in protocol.trials=5.")
        changes[key.strip()] = parse_value(value)
    return changes


def _repair(text: str) -> str:
    text = text.translate(str.maketrans({"\u00a0": " ", "\u201c": '"', "\u201d": '"', "\u2212": "-"}))
    lines = text.split("\n")
    first = next((i for i, line in enumerate(lines) if "=" in line or line.lstrip().startswith("[")), 0)
    # A title is only skipped when it cannot be a mistyped setting, which would hold a value.
    for i, line in enumerate(lines):
        is_title = i < first and not re.match(r"\s*[a-z_.]+\s*:?\s*\S+\s*$", line)
        if is_title or line.lstrip().startswith((";", "%", "//", "```")):
            lines[i] = ""
    text = "\n".join(lines)
    text = _DECIMAL_COMMA.sub(
        lambda found: found[0] if _THOUSANDS_OR_DECIMAL.search(found[0]) else f"{found[1]}.{found[2]}", text
    )
    text = _SEMICOLON_LIST.sub(
        lambda found: f"{found[1]}[{found[2].replace(',', '.').replace(';', ',')}]", text
    )
    return _BOOLEAN.sub(lambda found: found[1] + found[2].lower(), text)


def _normalize_choice(annotation: Any, value: Any) -> Any:
    """A choice among fixed words, in any letter case."""
    if isinstance(value, str):
        for choice in getattr(annotation, "__args__", ()):
            if isinstance(choice, str) and normalize_name(choice) == normalize_name(value):
                return choice
    return value


def _describe(error: ValidationError) -> str:
    fault = error.errors()[0]
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
        return f"in {key}: {cause}" if key else cause
    if fault["type"] == "missing":
        return f"{key} is missing. Add it."
    return f"{key} is {fault['input']!r}. {fault['msg'].replace('Input', 'It', 1)}."
