"""Calibrated decoders, with the signal that they expect, and how they are saved and loaded."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.imu_input import needed_places, uses_eeg, uses_imu
from gaitloop.core.interfaces import Decoder
from gaitloop.core.recording import Event, Imu, Recording
from gaitloop.core.task import Task
from gaitloop.decoders.epochs import require_same_signal
from gaitloop.decoders.registry import DECODERS, decoder_class, make_decoder, name_of, share_false_alarms
from gaitloop.decoders.storage import model_file
from gaitloop.decoders.storage.fingerprint import Fingerprint
from gaitloop.decoders.user_decoders import user_code_errors


@dataclass
class Model:
    """The calibrated decoders of a scenario, one for each of its tasks.

    `gaitloop.calibrate` and `gaitloop.load_model` return a model, and `gaitloop.run` takes one.

    Parameters
    ----------
    scenario : str
        The name of the scenario that it was calibrated for.
    channels : tuple of str
        The channels that the decoders take, in order. The decoder "imu" takes none.
    channel_types : tuple of str
        The type of each channel, such as "eeg" or "eog".
    rate : float
        The sampling rate that the decoders take, in Hz.
    tasks : dict of str to Task
        The tasks, by name.
    decoders : dict of str to Decoder
        The fitted decoders, by the name of their task.
    decoder_name : str
        The name of a built-in decoder, or of your own.
    notes : dict, optional
        Where the calibration data came from, as JSON values. A run copies them to run.json.
    settings : dict, optional
        The decoder's settings that were given at calibration.
    seed : int, default 0
        The seed of the calibration.
    calibration : dict of str to sequence of Recording, optional
        The calibration recordings, by the name of their task. They are only kept for your own decoder, which
        cannot be stored and is fitted again on loading.
    fingerprint : Fingerprint | None, default None
        A signature of the calibration signal, with which a run detects that it is tested on that signal.

    Attributes
    ----------
    scenario, channels, channel_types, rate, tasks, decoders, decoder_name
        As given.
    notes, settings, seed, calibration, fingerprint
        As given.

    See Also
    --------
    gaitloop.calibrate, gaitloop.load_model

    Examples
    --------
    >>> import gaitloop
    >>> small = {"rate": 125, "protocol.calibration_trials": 2}
    >>> model = gaitloop.calibrate("imagery", decoder="fbcsp", settings=small)
    >>> model.decoder_name, model.rate, list(model.decoders)
    ('fbcsp', 125.0, ['imagery'])

    Its decoders also work outside the loop:

    >>> recording = gaitloop.synthesize("imagery", duration=3, settings=small)
    >>> [decision.sample for decision in model.decoders["imagery"].push(recording.eeg)]
    [186, 248, 310, 372]
    """

    scenario: str
    channels: tuple[str, ...]
    channel_types: tuple[str, ...]
    rate: float
    tasks: dict[str, Task]
    decoders: dict[str, Decoder]
    decoder_name: str
    notes: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    calibration: dict[str, Sequence[Recording]] = field(default_factory=dict, repr=False)
    fingerprint: Fingerprint | None = field(default=None, repr=False)

    def save(self, path: str | Path) -> None:
        """Write the model to a file: a zip archive of JSON and numeric arrays, with no code and no pickle.

        For your own decoder, the file holds the calibration recordings, and so the person's EEG.

        Parameters
        ----------
        path : str | Path
            The file, by convention with the extension ``.model``. An existing file is replaced.

        Raises
        ------
        GaitloopError
            If the file cannot be written, would be over 4 GB, or the model holds what cannot be stored.

        Examples
        --------
        >>> import gaitloop
        >>> small = {"rate": 125, "protocol.calibration_trials": 2}
        >>> gaitloop.calibrate("imagery", decoder="fbcsp", settings=small).save("saved.model")
        >>> gaitloop.load_model("saved.model").scenario
        'imagery'
        """
        content = {name: getattr(self, name) for name in _COMMON_FIELDS}
        if self.calibration:
            content["calibration"] = {name: [*map(_flatten, each)] for name, each in self.calibration.items()}
        else:
            content |= {"decoders": self.decoders, "fingerprint": self.fingerprint}
        model_file.write(path, content)


_COMMON_FIELDS = [f.name for f in fields(Model) if f.name not in ("decoders", "calibration", "fingerprint")]
"""Those that every model file holds."""


def fit_model(
    scenario_name: str,
    spec: Any,
    calibration: Sequence[tuple[Task, Sequence[Recording]]],
    settings: Mapping[str, Any] = {},
    seed: int = 0,
    notes: Mapping[str, Any] = {},
) -> Model:
    """Fit one decoder for each task. `spec` and `settings` are as for `make_decoder`."""
    every = [recording for _, recordings in calibration for recording in recordings]
    require_same_signal(every)
    first, name = every[0], name_of(spec)
    decoders, each = {}, share_false_alarms(spec, settings, len(calibration))
    for task, recordings in calibration:
        decoders[task.name] = decoder = make_decoder(spec, task, each, seed)
        if uses_imu(decoder):
            _require_imus(decoder, recordings)
        if name in DECODERS:
            decoder.fit(recordings)
        else:
            with user_code_errors(f"Calibrating {name}"):
                # A copy, since the recordings are saved and the decoder may change them.
                decoder.fit(copy.deepcopy(list(recordings)))
                decoder.reset()
    has_eeg = name not in DECODERS or any(map(uses_eeg, decoders.values()))
    return Model(
        scenario_name,
        tuple(first.channels) if has_eeg else (),
        tuple(first.channel_types) if has_eeg else (),
        first.rate,
        {task.name: task for task, _ in calibration},
        decoders,
        name,
        dict(notes),
        dict(settings),
        seed,
        {} if name in DECODERS else {task.name: recordings for task, recordings in calibration},
        Fingerprint(list(dict.fromkeys(every))) if first.channels and has_eeg else None,
    )


def _require_imus(decoder: Decoder, recordings: Sequence[Recording]) -> None:
    for number, recording in enumerate(recordings, 1):
        origin = f"Calibration recording {number}" if len(recordings) > 1 else "The calibration recording"
        needed_places(decoder, list(recording.imu), origin)


def load_model(path: str | Path, decoder: Any = None) -> Model:
    """Read a model that this or an earlier gaitloop wrote. Loading never imports code that the file names.

    Parameters
    ----------
    path : str | Path
        A file from `gaitloop.calibrate` or `Model.save`.
    decoder : str | object | None, default None
        Needed only if the model was calibrated with your own decoder, which is then fitted again on the
        recordings in the file. Give "FILE.py:NAME" or "module:NAME", or a `Decoder` or a scikit-learn
        classifier, as an instance, a class or a function that returns one.

    Returns
    -------
    model : Model
        Its decoders are fitted and reset.

    Raises
    ------
    GaitloopError
        If the file is damaged or from a later gaitloop, or if `decoder` is missing or is not the file's.

    Examples
    --------
    >>> import gaitloop
    >>> small = {"rate": 125, "protocol.calibration_trials": 2}
    >>> _ = gaitloop.calibrate("imagery", decoder="fbcsp", settings=small, out="imagery.model")
    >>> gaitloop.load_model("imagery.model").decoder_name
    'fbcsp'
    """
    with model_file.reading(path) as (header, decode):
        name = header["decoder_name"]
        if name in DECODERS:
            decoder_class(name)  # importing it registers its tags
        content = decode()
        values = {key: content[key] for key in _COMMON_FIELDS}
        values |= {key: tuple(values[key]) for key in ("channels", "channel_types")}
        model = Model(decoders=content.get("decoders", {}), fingerprint=content.get("fingerprint"), **values)
        if name in DECODERS:
            if decoder is not None and name_of(decoder) != name:
                raise GaitloopError(
                    f"{path} holds a fitted {name} decoder, not {name_of(decoder)}. "
                    "Leave out `decoder`, or calibrate again with it."
                )
            _validate(model)
            return model
        calibration = [
            (task, [_restore(model, parts) for parts in content["calibration"][key]])
            for key, task in model.tasks.items()
        ]
    if decoder is None:
        raise GaitloopError(
            f"{path} was calibrated with your own decoder, {name}, and a model file holds no code. "
            f"Name it again with `decoder={name if ':' in name else 'FILE.py:NAME'!r}`, and it is refitted."
        )
    return fit_model(model.scenario, decoder, calibration, model.settings, model.seed, model.notes)


def _validate(model: Model) -> None:
    """Make a decision with each decoder, so that damage is found now and not during a session."""
    for name, task in model.tasks.items():
        decoder: Any = model.decoders[name]
        if uses_imu(decoder):
            decoder.validate()
            if (decoder := decoder.eeg_decoder()) is None:
                continue
        samples = round(2 * (task.window + task.hop) * model.rate) + 2
        if max(samples, decoder.n_times_, decoder.preprocessor_.input_layout.hop) * len(model.channels) > 1e8:
            raise ValueError("its windows are too large")
        decoder.reset()
        decoder.push(np.random.default_rng(0).normal(size=(len(model.channels), samples)))
        decoder.reset()
    if (stored := model.fingerprint) and (stored.rate != model.rate or stored.row >= len(model.channels)):
        raise ValueError("its fingerprint is of another signal")


def _flatten(recording: Recording) -> dict[str, Any]:
    imu = {place: vars(sensor) for place, sensor in recording.imu.items()}
    return {"eeg": recording.eeg, "events": [astuple(event) for event in recording.events], "imu": imu}


def _restore(model: Model, parts: Mapping[str, Any]) -> Recording:
    events = [Event(*event) for event in parts["events"]]
    imu = {place: Imu(**sensor) for place, sensor in parts["imu"].items()}
    return Recording(parts["eeg"], model.rate, model.channels, model.channel_types, events, imu)
