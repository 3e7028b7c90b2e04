"""The settings of a user's classifier, and which of its classes stands for which label."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from gaitloop.core.errors import GaitloopError
from gaitloop.core.settings import normalize_name
from gaitloop.decoders.preprocessing.cleaning import ChannelNames, DecoderSettings, as_list

PER_MICROVOLT = {"uV": 1.0, "mV": 1e-3, "V": 1e-6}
_SPELLINGS = {
    spelling: unit
    for unit, spellings in {"uV": "uv µv μv microvolt", "mV": "mv millivolt", "V": "v volt"}.items()
    for spelling in spellings.split()
}


def _unit(value: Any) -> Any:
    return _SPELLINGS.get(normalize_name(str(value)).removesuffix("s"), value)


class ClassifierSettings(DecoderSettings):
    frozen: bool = False
    """Whether the classifier is already fitted, and is not fitted again."""
    unit: Annotated[Literal["uV", "mV", "V"], BeforeValidator(_unit)] = "uV"
    """The unit of the windows that it gets."""
    channels: ChannelNames = ()
    """The channels that it gets, in order. By default all EEG channels."""
    classes: Annotated[tuple[str | int | float, ...], BeforeValidator(as_list)] = ()
    """A frozen classifier's class for each of the task's labels, in the order of those labels."""


def classes_of(estimator: Any, n_labels: int) -> list[Any]:
    """One that does not tell, such as a network whose weights were loaded, numbers them from 0."""
    return np.asarray(getattr(estimator, "classes_", range(n_labels))).tolist()


def label_columns(classes: Sequence[Any], labels: Sequence[str], stated: Sequence[Any]) -> list[int]:
    """The place of each label among a classifier's classes. It is never guessed from their order."""
    keys = [_key(each) for each in classes]
    if len(keys) != len(labels):
        raise GaitloopError(
            f"The classifier has {len(keys)} classes, {list(classes)}, and the task has {len(labels)} "
            f"labels, {list(labels)}. Give one that was trained on this task."
        )
    for names in [stated] if stated else [labels, range(len(labels))]:
        if sorted(map(_key, names)) == sorted(keys):
            return [keys.index(_key(name)) for name in names]
    found = f"and `decoder.classes` has {list(stated)}" if stated else "which are not the task's labels"
    raise GaitloopError(
        f"The classifier's classes are {list(classes)}, {found}. Give its class for "
        f"{' and then for '.join(labels)}, as in `settings={{'decoder.classes': {list(classes)}}}`."
    )


def _key(name: Any) -> str:
    try:
        return repr(float(name))
    except ValueError:
        return normalize_name(name)
