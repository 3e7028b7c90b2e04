"""Decoders by name. Importing this loads no heavy library."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from gaitloop.core.errors import unknown
from gaitloop.core.settings import merge, normalize_name

if TYPE_CHECKING:
    from gaitloop.core.interfaces import Decoder
    from gaitloop.core.task import Task
    from gaitloop.decoders.base import WindowDecoder

_BUILT_IN = {
    "auto": (
        "auto.decoder.Auto",
        "Rhythms and potentials, with commands set to a false-alarm budget (the default)",
    ),
    "fbcsp": ("published.fbcsp.Fbcsp", "Filter-bank common spatial patterns and LDA (Ferrero et al. 2021)"),
    "riemann": ("published.riemann.Riemann", "Covariances with a Riemannian classifier (Quiles et al. 2022)"),
    "hjorth": (
        "published.hjorth.Hjorth",
        "Statistical and Hjorth features, chosen by a forest (Anand et al.)",
    ),
    "polynomial": (
        "published.polynomial.Polynomial",
        "A polynomial fit to the fronto-central potential (Iáñez et al.)",
    ),
    "cnn": ("published.networks.Cnn", "Convolutional network (Barros Neto 2023); needs the extra deep"),
    "lstm": ("published.networks.Lstm", "LSTM network (Barros Neto 2023); needs the extra deep"),
    "gru": ("published.networks.Gru", "GRU network (Barros Neto 2023); needs the extra deep"),
    "cnn-lstm": (
        "published.networks.CnnLstm",
        "Convolutions, then an LSTM (Barros Neto 2023); needs the extra deep",
    ),
    "mrcp": ("published.mrcp.Mrcp", "The slow potential before a movement, at Cz, with shrinkage LDA"),
    "xdawn": ("published.xdawn.Xdawn", "xDAWN covariances in tangent space, for evoked potentials"),
}

DECODERS = {name: summary for name, (_, summary) in _BUILT_IN.items()}


def make_decoder(spec: Any, task: "Task", settings: Mapping[str, Any] = {}, seed: int = 0) -> "Decoder":
    """A fresh, unfitted decoder.

    `spec` is a built-in name, `FILE.py:NAME`, `module:NAME`, or an instance, a class or a function that
    returns one. A scikit-learn classifier is wrapped with the task's band, window and hop.
    """
    settings = merge({}, settings)
    if isinstance(spec, str) and ":" not in spec and not spec.lower().endswith(".py"):
        kind = decoder_class(spec)
        return kind(task, kind._schema.parse(settings, f"decoder {name_of(spec)}"), seed)

    from gaitloop.decoders import user_decoders

    thing, place = user_decoders.find(spec) if isinstance(spec, str) else (spec, "")
    made = user_decoders.build(thing, task, seed, place)
    if not settings and not user_decoders.is_classifier(made):
        return made

    from gaitloop.decoders.preprocessing.cleaning import DecoderSettings
    from gaitloop.decoders.wrappers import Cleaned, WrappedClassifier

    parsed = DecoderSettings.parse(settings, f"decoder {name_of(spec)}")
    if user_decoders.is_classifier(made):
        return WrappedClassifier(made, task, parsed, seed)
    return Cleaned(made, task, parsed, seed) if parsed.cleaning else made


def decoder_class(name: str) -> "type[WindowDecoder]":
    if name_of(name) not in _BUILT_IN:
        raise unknown("decoder", name, _BUILT_IN)
    module, kind = _BUILT_IN[name_of(name)][0].rsplit(".", 1)
    return getattr(import_module(f"gaitloop.decoders.{module}"), kind)


def name_of(spec: Any) -> str:
    """What to call a decoder in reports and model files."""
    if isinstance(spec, str):
        return next((name for name in _BUILT_IN if normalize_name(name) == normalize_name(spec)), spec)
    name = getattr(spec, "__name__", type(spec).__name__)
    return f"{name} (own)" if name in _BUILT_IN else name
