"""A user's fitted decoder in a model file: its state, and some decisions by which it is recognised."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.processes.torch_objects import deep_copy, is_network, is_torch_module, parts_of
from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Task
from gaitloop.decoders.estimators.seeding import seeded
from gaitloop.decoders.estimators.state import has_own_state
from gaitloop.decoders.estimators.values import flatten, rebuild
from gaitloop.decoders.storage.stored import Stored, stored_attributes
from gaitloop.decoders.user_decoders import user_code_errors
from gaitloop.decoders.wrappers import CleanedDecoder, WrappedClassifier

ProbeAnswers = Sequence[Sequence[Any]]
"""Decisions as rows of sample, label and probability."""
ProbeCase = tuple[Recording, ProbeAnswers | None]
"""A signal, and the answers to it if they are known."""

_PROBE_HOPS = 32
_SHORTEST_PROBE = 5.0
"""Seconds. A streaming decoder's window may be longer than the task's."""
_PROBE_MICROVOLTS = (30.0, 1.0)
"""The size of the noise at its start and at its end."""
_PROBE_KNOTS = 16
"""Each channel's gain also wanders between this many random values, so that the decisions vary."""
_MOST_PROBE_VALUES = 1e8
_MOST_ANSWERS = 64
_TOLERANCE = 1e-3
"""Of a probability. It allows for single precision on another processor."""
_TOLERANCE_AT_SAVING = 1e-5


def offers_state(decoder: Any) -> bool:
    if _outer_attributes(decoder):
        return offers_state(decoder.decoder)
    return isinstance(decoder, WrappedClassifier) or has_own_state(_inner(decoder))


def needs_state(decoder: Any) -> bool:
    """Whether its user must be told if the state cannot be stored: it has one of its own, or a network."""
    parts = list(parts_of(decoder))
    return any(has_own_state(part) or is_network(part) or is_torch_module(part) for part in parts)


def tested_state(decoder: Any, new: Any, probe: ProbeCase, recordings: Sequence[Recording]) -> dict[str, Any]:
    """A decoder's state, once the unfitted decoder `new` has been seen to decide the same with it."""
    with user_code_errors("Reading it"):
        state = _state_of(decoder)
        # Noise alone may give the same probability throughout.
        signals = [each.crop(0.0, min(each.duration, probe[0].duration)) for each in recordings[:1]]
        probes = [probe, *((signal, answers(decoder, signal)) for signal in signals)]
    restore(new, copy.deepcopy(state), probes, _TOLERANCE_AT_SAVING)
    return state


def restore(
    new: Any, state: dict[str, Any], probes: Sequence[ProbeCase], tolerance: float = _TOLERANCE
) -> None:
    """Fill in an unfitted decoder, reset it, and require its answers to the probes."""
    with user_code_errors("Filling in a new one"):
        _fill_in(new, state)
        new.reset()
        if not all(gives(new, *probe, tolerance) for probe in probes):
            raise GaitloopError("A new one with that state decides differently.")


def _state_of(decoder: Any) -> dict[str, Any]:
    if names := _outer_attributes(decoder):
        outer = {key: getattr(decoder, name) for key, name in names.items()}
        return {"outer": outer, "inner": _state_of(decoder.decoder)}
    if isinstance(decoder, WrappedClassifier):
        return {"classifier": decoder.fitted_state()}
    cleaner = decoder._cleaner if isinstance(decoder, CleanedDecoder) else None
    return {"cleaner": cleaner, "own": flatten(_inner(decoder).get_state())}


def _fill_in(decoder: Any, state: dict[str, Any]) -> None:
    if names := _outer_attributes(decoder):
        vars(decoder).update({name: state["outer"][key] for key, name in names.items()})
        _fill_in(decoder.decoder, state["inner"])
        return
    if isinstance(decoder, WrappedClassifier) != ("classifier" in state) or not offers_state(decoder):
        kind = "a classifier" if "classifier" in state else "a decoder with get_state and set_state"
        raise GaitloopError(f"The model holds the state of {kind}, and this is not one.")
    if isinstance(decoder, WrappedClassifier):
        decoder.restore(state["classifier"])
    else:
        _inner(decoder).set_state(rebuild(state["own"]))
        if isinstance(decoder, CleanedDecoder):
            decoder.restore_cleaner(state["cleaner"])


def probe_noise(task: Task, n_channels: int, rate: float) -> Array:
    """It must never change, since model files hold the answers to it. NumPy keeps `RandomState` as it is."""
    samples = round(max(task.window + _PROBE_HOPS * task.hop, _SHORTEST_PROBE) * rate)
    if samples * n_channels > _MOST_PROBE_VALUES:
        raise ValueError("its windows are too large")
    rng, places = np.random.RandomState(0), np.linspace(0, _PROBE_KNOTS - 1, samples)
    knots = rng.uniform(-1, 1, (n_channels, _PROBE_KNOTS))
    gains = np.exp([np.interp(places, range(_PROBE_KNOTS), row) for row in knots])
    return rng.standard_normal((n_channels, samples)) * gains * np.geomspace(*_PROBE_MICROVOLTS, samples)


def answers(decoder: Any, signal: Recording) -> ProbeAnswers | None:
    """Those of a copy, since a decoder may learn from them. None if it cannot be copied."""
    copied = None
    with suppress(Exception):
        copied = deep_copy(decoder)
    if copied is None:
        return None
    with seeded(0):
        copied.reset()
        signal = copy.deepcopy(signal)
        given = (signal.eeg, signal.imu) if getattr(copied, "uses_imu", False) else (signal.eeg,)
        decisions = list(copied.push(*given))
    chosen = decisions[:: 1 + len(decisions) // _MOST_ANSWERS]
    return [[int(each.sample), str(each.label), float(each.probability)] for each in chosen]


def gives(
    decoder: Any, signal: Recording, expected: ProbeAnswers | None, tolerance: float = _TOLERANCE
) -> bool:
    """Whether it gives these answers, as far as that can be known."""
    if expected is None or (found := answers(decoder, signal)) is None:
        return True
    pairs = zip(expected, found, strict=False)
    return len(expected) == len(found) and all(_is_same(*pair, tolerance) for pair in pairs)


def _is_same(first: Sequence[Any], second: Sequence[Any], tolerance: float) -> bool:
    is_close = bool(np.isclose(first[2], second[2], rtol=0, atol=tolerance, equal_nan=True))
    may_be_tied = first[2] <= 0.5 + tolerance
    return first[0] == second[0] and is_close and (first[1] == second[1] or may_be_tied)


def _outer_attributes(decoder: Any) -> dict[str, str]:
    """If it is a stored class of gaitloop's around another `decoder`: the rest of its stored attributes."""
    cls: type = type(decoder)
    names = dict(stored_attributes(cls)) if isinstance(decoder, Stored) else {}
    return names if names.pop("decoder", None) else {}


def _inner(decoder: Any) -> Any:
    return decoder._decoder if isinstance(decoder, CleanedDecoder) else decoder
