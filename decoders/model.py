"""Calibrated decoders with what they were calibrated for, and their file."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import Decoder
from gaitloop.core.recording import Event, Imu, Recording
from gaitloop.core.task import Task
from gaitloop.decoders.registry import DECODERS, decoder_class, make_decoder, name_of
from gaitloop.decoders.storage import model_file
from gaitloop.decoders.storage.fingerprint import Fingerprint
from gaitloop.decoders.user_decoders import user_code_errors

Calibration = Sequence[tuple[Task, Sequence[Recording]]]


@dataclass
class Model:
    scenario: str
    channels: tuple[str, ...]
    channel_types: tuple[str, ...]
    rate: float
    tasks: dict[str, Task]
    decoders: dict[str, Decoder]
    """Fitted, by the name of their task."""
    decoder_name: str
    notes: dict[str, Any] = field(default_factory=dict)
    """JSON values."""
    settings: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    calibration: dict[str, Sequence[Recording]] = field(default_factory=dict, repr=False)
    """Only for a user's decoder, which cannot be stored and is fitted again on loading."""
    fingerprint: Fingerprint | None = field(default=None, repr=False)
    """Of the calibration, so that a run can tell if it is played the same signal."""

    def save(self, path: str | Path) -> None:
        content = {name: getattr(self, name) for name in _PLAIN_FIELDS}
        if self.calibration:
            content["calibration"] = {
                name: [_flatten(recording) for recording in recordings]
                for name, recordings in self.calibration.items()
            }
        else:
            content |= {"decoders": self.decoders, "fingerprint": self.fingerprint}
        model_file.write(path, content)


_PLAIN_FIELDS = (
    "scenario",
    "channels",
    "channel_types",
    "rate",
    "tasks",
    "decoder_name",
    "notes",
    "settings",
    "seed",
)


def fit_model(
    scenario_name: str,
    spec: Any,
    calibration: Calibration,
    settings: Mapping[str, Any] = {},
    seed: int = 0,
    notes: Mapping[str, Any] = {},
) -> Model:
    """Fit one decoder for each task. `spec` and `settings` are as for `make_decoder`."""
    every = [recording for _, recordings in calibration for recording in recordings]
    if not every:
        raise GaitloopError("There is nothing to calibrate on. Give at least one recording.")
    first, name = every[0], name_of(spec)
    if any((other.channels, other.rate) != (first.channels, first.rate) for other in every):
        raise GaitloopError(
            "The calibration recordings differ in their channels or rate. Calibrate on files that share both."
        )
    decoders = {}
    for task, recordings in calibration:
        decoders[task.name] = decoder = make_decoder(spec, task, settings, seed)
        if name in DECODERS:
            decoder.fit(recordings)
        else:
            with user_code_errors(f"Calibrating {name}"):
                # A copy, so that what is saved is what was recorded, whatever the decoder does to it.
                decoder.fit(copy.deepcopy(list(recordings)))
                decoder.reset()
    return Model(
        scenario_name,
        tuple(first.channels),
        tuple(first.channel_types),
        first.rate,
        {task.name: task for task, _ in calibration},
        decoders,
        name,
        dict(notes),
        dict(settings),
        seed,
        {} if name in DECODERS else {task.name: recordings for task, recordings in calibration},
        Fingerprint(list(dict.fromkeys(every))),
    )


def load_model(path: str | Path, decoder: Any = None) -> Model:
    """Read a model. One made with a user's decoder needs `decoder` again: a file's word never runs code."""
    with model_file.reading(path) as (header, decode):
        name = header["decoder_name"]
        if name in DECODERS:
            decoder_class(name)
        content = decode()
        fields = {key: content[key] for key in _PLAIN_FIELDS}
        fields |= {key: tuple(fields[key]) for key in ("channels", "channel_types")}
        model = Model(decoders=content.get("decoders", {}), fingerprint=content.get("fingerprint"), **fields)
        if name in DECODERS:
            _try_out(model)
        else:
            calibration = [
                (task, [_restore(model, parts) for parts in content["calibration"][key]])
                for key, task in model.tasks.items()
            ]
    if name in DECODERS:
        if decoder is not None and name_of(decoder) != name:
            raise GaitloopError(
                f"{path} holds a fitted {name} decoder, not {name_of(decoder)}. "
                "Leave out --decoder, or calibrate again with it."
            )
        return model
    if decoder is None:
        raise GaitloopError(
            f"{path} was calibrated with your own decoder, {name}, and a model file holds no code. "
            f"Name it again with --decoder {name if ':' in name else 'FILE.py:NAME'}, and it is refitted."
        )
    return fit_model(model.scenario, decoder, calibration, model.settings, model.seed, model.notes)


def _try_out(model: Model) -> None:
    """Make a decision with each decoder, so that parts that do not fit are found now and not in a session."""
    for name, task in model.tasks.items():
        decoder: Any = model.decoders[name]
        samples = round(2 * (task.window + task.hop) * model.rate) + 2
        if max(samples, decoder.length, decoder.chain.source.hop) * len(model.channels) > 1e8:
            raise ValueError("its windows are too large")
        decoder.reset()
        decoder.push(np.random.default_rng(0).normal(size=(len(model.channels), samples)))
        decoder.reset()
    if (known := model.fingerprint) and (known.rate != model.rate or known.row >= len(model.channels)):
        raise ValueError("its fingerprint is of another signal")


def _flatten(recording: Recording) -> dict[str, Any]:
    return {
        "eeg": recording.eeg,
        "events": [astuple(event) for event in recording.events],
        "imu": {place: vars(sensor) for place, sensor in recording.imu.items()},
    }


def _restore(model: Model, parts: Mapping[str, Any]) -> Recording:
    events = [Event(*event) for event in parts["events"]]
    imu = {place: Imu(**sensor) for place, sensor in parts["imu"].items()}
    return Recording(parts["eeg"], model.rate, model.channels, model.channel_types, events, imu)
