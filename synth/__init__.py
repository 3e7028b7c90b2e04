"""The synthetic subject: head model, rhythms, potentials, artifacts, IMUs and behaviour."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gaitloop.core.scene import Stimulus
    from gaitloop.synth.components import Component, Span
    from gaitloop.synth.head import Head
    from gaitloop.synth.montages import MONTAGES
    from gaitloop.synth.presets import PRESETS, load_subject
    from gaitloop.synth.settings import SubjectSettings
    from gaitloop.synth.subject import SyntheticSubject
    from gaitloop.synth.truth import Truth

__all__ = [
    "MONTAGES",
    "PRESETS",
    "Component",
    "Head",
    "Span",
    "Stimulus",
    "SubjectSettings",
    "SyntheticSubject",
    "Truth",
    "load_subject",
]

_HOMES = {
    "MONTAGES": "montages",
    "PRESETS": "presets",
    "Component": "components",
    "Head": "head",
    "Span": "components",
    "Stimulus": "subject",
    "SubjectSettings": "settings",
    "SyntheticSubject": "subject",
    "Truth": "truth",
    "load_subject": "presets",
}


def __getattr__(name: str) -> Any:
    # Listing presets must not wait for numba and SciPy.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
