"""Decoders by name. A decoder's module, with SciPy and numba, is only imported when it is used."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, cast

from gaitloop.core.errors import unknown
from gaitloop.core.imu_input import uses_imu
from gaitloop.core.interfaces import Decoder
from gaitloop.core.settings import merge, normalize_name
from gaitloop.core.task import Task
from gaitloop.decoders.storage.stored import CLASSES

if TYPE_CHECKING:
    from gaitloop.decoders.base import WindowDecoder

_BUILT_IN = {
    "auto": ("auto.decoder", "Rhythms and potentials, at a target false-alarm rate (the default)"),
    "fbcsp": ("published.fbcsp", "Filter-bank common spatial patterns and LDA (Ferrero et al. 2021)"),
    "riemann": ("published.riemann", "Covariances with a Riemannian classifier (Quiles et al. 2022)"),
    "hjorth": ("published.hjorth", "Statistical and Hjorth features, chosen by a forest (Anand et al.)"),
    "polynomial": ("published.polynomial", "A polynomial fit to the fronto-central potential (Iáñez et al.)"),
    "cnn": ("published.networks", "Convolutional network (Barros Neto 2023); needs the extra deep"),
    "lstm": ("published.networks", "LSTM network (Barros Neto 2023); needs the extra deep"),
    "gru": ("published.networks", "GRU network (Barros Neto 2023); needs the extra deep"),
    "cnn-lstm": ("published.networks", "Convolutions, then an LSTM (Barros Neto 2023); needs the extra deep"),
    "mrcp": ("published.mrcp", "The slow potential before a movement, at Cz, with shrinkage LDA"),
    "xdawn": ("published.xdawn", "xDAWN covariances in tangent space, for evoked potentials"),
    "imu": ("imu.decoder", "The IMUs alone: the baseline for a decoder of movement"),
    "hybrid": ("imu.hybrid", "auto and imu together"),
}
"""The module and the summary of each decoder. Its name is also the storage tag of its class."""

DECODERS = {name: summary for name, (_, summary) in _BUILT_IN.items()}


def make_decoder(spec: Any, task: Task, settings: Mapping[str, Any] = {}, seed: int = 0) -> Decoder:
    """A new, unfitted decoder.

    `spec` is a built-in name, `FILE.py:NAME`, `module:NAME`, or an instance, a class or a function that
    returns one. A scikit-learn classifier is wrapped with the task's band, window and hop.
    """
    settings = merge({}, settings)
    if settings.get("cleaning"):
        from gaitloop.decoders.imu.cleaned import with_stride_cleaning

        return with_stride_cleaning(lambda rest: _make(spec, task, rest, seed), settings)
    return _make(spec, task, settings, seed)


def _make(spec: Any, task: Task, settings: Mapping[str, Any], seed: int) -> Decoder:
    if isinstance(spec, str) and ":" not in spec and not spec.lower().endswith(".py"):
        cls = decoder_class(spec)
        return cls(task, cls._schema.parse(settings, f"decoder {name_of(spec)}"), seed)

    from gaitloop.decoders import user_decoders

    factory, place = user_decoders.find(spec) if isinstance(spec, str) else (spec, "")
    decoder = user_decoders.build(factory, task, seed, place)
    if not settings and not user_decoders.is_classifier(decoder):
        return decoder

    from gaitloop.decoders.estimators.settings import ClassifierSettings
    from gaitloop.decoders.preprocessing.cleaning import DecoderSettings
    from gaitloop.decoders.wrappers import CleanedDecoder, WrappedClassifier

    origin = f"decoder {name_of(spec)}"
    if user_decoders.is_classifier(decoder):
        return WrappedClassifier(decoder, task, ClassifierSettings.parse(settings, origin), seed)
    parsed = DecoderSettings.parse(settings, origin)
    if parsed.cleaning and uses_imu(decoder):
        from gaitloop.decoders.imu.cleaned import CleanedImuDecoder

        return cast(Decoder, CleanedImuDecoder(decoder, task, parsed, seed))
    return CleanedDecoder(decoder, task, parsed, seed) if parsed.cleaning else decoder


def share_false_alarms(spec: Any, settings: Mapping[str, Any], n_tasks: int) -> Mapping[str, Any]:
    """The settings for each of several decoders, whose targets then add up to the user's."""
    name = name_of(spec)
    if n_tasks == 1 or name not in _BUILT_IN:
        return settings
    parsed = decoder_class(name)._schema.parse(merge({}, settings), f"decoder {name}")
    target = getattr(parsed, "false_alarms_per_min", None)
    return merge(settings, {"false_alarms_per_min": target / n_tasks}) if target else settings


def decoder_class(name: str) -> "type[WindowDecoder]":
    if name_of(name) not in _BUILT_IN:
        raise unknown("decoder", name, _BUILT_IN)
    import_module(f"gaitloop.decoders.{_BUILT_IN[name_of(name)][0]}")
    import_module("gaitloop.decoders.imu.cleaned")  # a model file may have it around any decoder
    return CLASSES[name_of(name)]


def name_of(spec: Any) -> str:
    """The name of a decoder in reports and model files."""
    if isinstance(spec, str):
        return next((name for name in _BUILT_IN if normalize_name(name) == normalize_name(spec)), spec)
    name = getattr(spec, "__name__", type(spec).__name__)
    return f"{name} (own)" if name in _BUILT_IN else name
