"""Loading `FILE.py:Class` as a paradigm. Only `load_paradigm` imports, and no stored file reaches it."""

import inspect
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import create_model

from gaitloop.core.errors import GaitloopError
from gaitloop.core.settings import merge
from gaitloop.core.user_code import definition_of
from gaitloop.decoders.user_decoders import find
from gaitloop.scenarios.markers.labels import ENDS, IGNORE, UNSCORED
from gaitloop.scenarios.paradigm import LOADED_PARADIGMS, ProtocolSettings, names_file
from gaitloop.scenarios.user_parts.guarded_paradigm import GuardedParadigm
from gaitloop.scenarios.user_parts.paradigm import UserParadigm

_FALLBACK = {
    "montage": "cap32",
    "task": {"kind": "state", "window": 1.0, "hop": 0.5, "band": (4.0, 30.0)},
}
"""What a scenario needs, if neither the class nor a file gives it."""
_RESERVED_LABELS = (*UNSCORED, ENDS, IGNORE)
_being_loaded: set[Path] = set()


def load_paradigm(kind: str, beside: Path | None = None) -> str:
    """Import the class, from a file in the folder `beside` if it is there. Returns its absolute name."""
    file, _, name = (part.strip() for part in kind.rpartition(":"))
    if not (file.lower().endswith(".py") and name):
        raise GaitloopError(f"{kind} does not name a paradigm in the file. Write it as FILE.py:Class.")
    path = Path(file).expanduser()
    if beside and ((beside / path).is_file() or not path.is_file()):
        path = beside / path
    if not (path := path.resolve()).is_file():
        raise GaitloopError(f"The paradigm's file {path} does not exist. Correct its name.")
    if path in _being_loaded:
        raise GaitloopError(
            f"{path} starts a run of its own paradigm when it is imported. Move that call below the line "
            'if __name__ == "__main__":'
        )
    _being_loaded.add(path)
    try:
        found, place = find(kind := f"{path}:{name}")
    finally:
        _being_loaded.discard(path)
    _check_class(found, name, f" at {place}" if place else definition_of(found))
    members = {"user_class": found, "labels": tuple(found.labels), "settings_class": _settings_class(found)}
    LOADED_PARADIGMS[kind] = type(name, (GuardedParadigm,), members)
    return kind


def guarded_class(kind: str) -> type[GuardedParadigm] | None:
    """None for a built-in paradigm."""
    found = LOADED_PARADIGMS.get(kind) if names_file(kind) else None
    return found if found and issubclass(found, GuardedParadigm) else None


def paradigm_defaults(kind: str, base: Mapping[str, Any]) -> dict[str, Any]:
    """The values of a built-in scenario, or of none, with those of a loaded paradigm in their place."""
    paradigm = guarded_class(kind)
    assert paradigm
    user = paradigm.user_class
    name = re.sub(r"(?<=[a-z\d])(?=[A-Z])", "-", user.__name__).lower()
    known = paradigm.settings_class.model_fields
    protocol = {key: value for key, value in base.get("protocol", {}).items() if key in known}
    own = {
        "name": name,
        "summary": inspect.cleandoc(user.__doc__ or "").partition("\n")[0],
        "study_decoder": "",
        "task": {"name": name, "labels": paradigm.labels},
    }
    return merge(merge(merge(_FALLBACK, {**base, "protocol": protocol}), own), user.defaults)


def _check_class(found: Any, name: str, place: str) -> None:
    if not (inspect.isclass(found) and issubclass(found, UserParadigm)):
        raise GaitloopError(f"{name}{place} is no paradigm. Make it a subclass of gaitloop.UserParadigm.")
    labels = found.labels
    is_text = isinstance(labels, tuple | list) and all(isinstance(each, str) for each in labels)
    # Markers are matched whatever their case, and `events` separates them by these signs.
    keys = {each.casefold() for each in labels if re.fullmatch(r"\w[\w -]*", each)} if is_text else set()
    if len(keys) < 2 or len(keys) < len(labels) or keys & set(_RESERVED_LABELS):
        raise GaitloopError(
            f"{name}{place} has the labels {labels!r}. Give two or more different words, with the idle one "
            f'first, as in labels = ("rest", "walk"). These are reserved: {", ".join(_RESERVED_LABELS)}.'
        )
    if found.trial is UserParadigm.trial:
        raise GaitloopError(f"{name}{place} lacks trial(self). Add it.")
    try:
        json.dumps(dict(found.defaults), allow_nan=False)
    except (TypeError, ValueError) as error:
        raise GaitloopError(
            f"{name}{place} has defaults that cannot be stored ({error}). Give a dictionary of numbers, "
            "texts and lists."
        ) from None


def _settings_class(user: type[UserParadigm]) -> type[ProtocolSettings]:
    """Each key under `protocol` that is new takes values of its default's type."""
    fields: dict[str, Any] = {}
    for key, value in merge({}, user.defaults).get("protocol", {}).items():
        if key in ProtocolSettings.model_fields:
            continue
        if key == "kind" or not re.fullmatch(r"[a-z]\w*", key) or hasattr(ProtocolSettings, key):
            raise GaitloopError(
                f"{user.__name__}{definition_of(user)} cannot have the setting protocol.{key}. Rename it."
            )
        fields[key] = (tuple if isinstance(value, list) else Any if value is None else type(value), value)
    return create_model(f"{user.__name__}Settings", __base__=ProtocolSettings, **fields)
