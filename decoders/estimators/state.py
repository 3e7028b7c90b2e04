"""What a user's estimator has learnt, taken out of it and put into a new one.

The new one comes from the user's code, and the file only fills in its attributes. Whatever cannot be stored,
such as a function, is left as the new one has it. That may lose what was learnt, so a caller must compare the
decisions of the two.
"""

from contextlib import suppress
from importlib import import_module
from typing import Any

from gaitloop.core.processes.torch_objects import deep_copy, is_network, is_torch_module, parts_of
from gaitloop.decoders.estimators.networks import network_state, restore_network
from gaitloop.decoders.estimators.values import ABSENT, flatten, rebuild

_INNER_CLASSES = {
    name: module
    for module, names in {
        "mne.decoding": "CSP Vectorizer",
        "pyriemann.classification": "MDM",
        "pyriemann.estimation": "Covariances ERPCovariances",
        "pyriemann.spatialfilters": "Xdawn",
        "pyriemann.tangentspace": "FGDA TangentSpace",
        "sklearn.decomposition": "PCA",
        "sklearn.discriminant_analysis": "LinearDiscriminantAnalysis",
        "sklearn.linear_model": "LogisticRegression",
        "sklearn.pipeline": "Pipeline",
        "sklearn.preprocessing": "LabelBinarizer LabelEncoder RobustScaler StandardScaler",
        "sklearn.svm": "SVC",
    }.items()
    for name in names.split()
}
"""Estimators that others make while they are fitted. Besides these, a file gets only the user's own parts."""


def has_own_state(value: Any) -> bool:
    return all(callable(getattr(type(value), name, None)) for name in ("get_state", "set_state"))


def outline(estimator: Any) -> list[str]:
    """The classes of its parts, by which a wrong decoder is told from the one that was calibrated."""
    return [type(part).__name__ for part in parts_of(estimator)]


def estimator_state(estimator: Any) -> Any:
    parts, entered = {id(part) for part in parts_of(estimator)}, set[int]()

    def flatten_part(part: Any) -> Any:
        if id(part) not in parts - entered:
            return {"kind": "as given"}
        entered.add(id(part))
        if has_own_state(part):
            state = flatten(part.get_state())
        elif is_network(part):
            state = flatten(network_state(part))
        elif is_torch_module(part):
            state = flatten(part.state_dict())
        else:
            state = {name: flatten(value, flatten_part) for name, value in vars(part).items()}
        entered.remove(id(part))
        return {"kind": "part", "class": _name(type(part)), "state": state}

    return flatten(estimator, flatten_part)


def restore_estimator(estimator: Any, state: Any) -> None:
    """Fill in an estimator that was made like the one whose state this is."""
    # Copied first, since a search keeps its own fitted clone of a part beside the unfitted one.
    unfitted: dict[str, Any] = {}
    with suppress(Exception):
        unfitted = {_name(type(part)): part for part in reversed(list(parts_of(deep_copy(estimator))))}

    def rebuild_part(flat: Any, given: Any) -> Any:
        if flat["kind"] != "part":
            return given
        name = flat["class"]
        part = given if _name(type(given)) == name else deep_copy(unfitted.get(name))
        part = _inner(name) if part is None else part
        if part is ABSENT:
            return given
        if has_own_state(part):
            part.set_state(rebuild(flat["state"]))
        elif is_network(part):
            restore_network(part, rebuild(flat["state"]))
        elif is_torch_module(part):
            part.load_state_dict(rebuild(flat["state"]))
        else:
            for key, item in flat["state"].items():
                if (value := rebuild(item, vars(part).get(key, ABSENT), rebuild_part)) is not ABSENT:
                    vars(part)[key] = value
        return part

    rebuild_part(state, estimator)


def _name(cls: type) -> str:
    """With its library where that is needed to tell two classes apart, as with MNE's and pyRiemann's CSP."""
    library = cls.__module__.partition(".")[0]
    return f"{library}.{cls.__name__}" if library in ("mne", "pyriemann", "sklearn") else cls.__name__


def _inner(name: str) -> Any:
    library, _, name = name.partition(".")
    if not _INNER_CLASSES.get(name, "").startswith(f"{library}."):
        return ABSENT
    return object.__new__(getattr(import_module(_INNER_CLASSES[name]), name))
