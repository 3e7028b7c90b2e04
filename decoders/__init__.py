"""Cleaning, features, classifiers, command rules and IMU labelling. Each name is loaded when first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gaitloop.decoders.model import Model, load_model
    from gaitloop.decoders.registry import DECODERS, make_decoder

__all__ = ["DECODERS", "Model", "load_model", "make_decoder"]

_HOMES = {"DECODERS": "registry", "make_decoder": "registry", "Model": "model", "load_model": "model"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
