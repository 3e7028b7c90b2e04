"""The synthetic subject: head model, rhythms, potentials, artifacts, IMUs and behaviour."""

from typing import TYPE_CHECKING

from gaitloop.core.lazy import lazy_names

if TYPE_CHECKING:
    from gaitloop.core.presentation import Stimulus
    from gaitloop.synth.components import Component, Span
    from gaitloop.synth.head import Head
    from gaitloop.synth.montages import MONTAGES
    from gaitloop.synth.settings.presets import PRESETS, load_subject
    from gaitloop.synth.settings.subject import SubjectSettings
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
    "components": "Component Span",
    "head": "Head",
    "montages": "MONTAGES",
    "settings.presets": "PRESETS load_subject",
    "settings.subject": "SubjectSettings",
    "subject": "Stimulus SyntheticSubject",
    "truth": "Truth",
}

# Listing presets must not wait for numba and SciPy.
__getattr__ = lazy_names(__name__, _HOMES)
