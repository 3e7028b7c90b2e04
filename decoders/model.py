"""Calibrated decoders, with the signal that they expect, and how they are saved and loaded."""

import copy
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, field, fields, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.imu_input import needed_places, uses_eeg, uses_imu
from gaitloop.core.interfaces import Decoder
from gaitloop.core.notices import warn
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
        The calibration recordings, by the name of their task. They are only kept for your own decoder, in
        case its state cannot be stored.
    fingerprint : Fingerprint | None, default None
        A signature of the calibration signal, with which a run detects that it is tested on that signal.
    own_decoder : str | object | None, default None
        Your own decoder, as it was given. It is not saved.

    Attributes
    ----------
    scenario, channels, channel_types, rate, tasks, decoders, decoder_name
        As given.
    notes, settings, seed, calibration, fingerprint, own_decoder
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
    own_decoder: Any = field(default=None, repr=False, compare=False)

    def save(self, path: str | Path) -> None:
        """Write the model to a file: a zip archive of JSON and numeric arrays, with no code and no pickle.

        For your own decoder, the file holds its fitted state, such as a network's weights. If that cannot be
        stored, the file holds the calibration recordings, and so the person's EEG.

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
        if self.calibration or self.own_decoder is not None:
            content |= _own_content(self)
        else:
            content |= {"decoders": self.decoders, "fingerprint": self.fingerprint}
        model_file.write(path, content)


_OTHER_FIELDS = ("decoders", "calibration", "fingerprint", "own_decoder")
_COMMON_FIELDS = [f.name for f in fields(Model) if f.name not in _OTHER_FIELDS]
"""Those that every model file holds."""


def fit_model(
    scenario_name: str,
    spec: Any,
    calibration: Sequence[tuple[Task, Sequence[Recording]]],
    settings: Mapping[str, Any] = {},
    seed: int = 0,
    notes: Mapping[str, Any] = {},
    as_released: bool = False,
) -> Model:
    """Fit one decoder for each task. `spec` and `settings` are as for `make_decoder`.

    With `as_released`, a classifier is fitted as it was by the gaitloop that stored no states.
    """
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
            if as_released and hasattr(decoder, "as_released"):
                decoder.as_released = True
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
        None if name in DECODERS else spec,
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
        Needed only if the model was calibrated with your own decoder, which then gets the stored state. If
        the file has none, it is fitted again on the recordings in the file. Give "FILE.py:NAME" or
        "module:NAME", or a `Decoder` or a scikit-learn classifier, as an instance, a class or a function that
        returns one.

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
        else:
            import_module("gaitloop.decoders.wrappers")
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
        states = {key: content["states"][key] for key in model.tasks} if "states" in content else None
        calibration = [
            (task, [_restore(model, parts) for parts in content["calibration"][key]])
            for key, task in model.tasks.items()
            if states is None
        ]
        probes = {key: (_probe(model, key), rows) for key, rows in content.get("answers", {}).items()}
        _validate_fingerprint(model)
    if decoder is None:
        raise GaitloopError(
            f"{path} was calibrated with your own decoder, {name}, and a model file holds no code. "
            f"Name it again with `decoder={name if ':' in name else 'FILE.py:NAME'!r}`, and it "
            f"{'gets its stored state' if states else 'is refitted'}."
        )
    if states is not None:
        return _with_states(model, decoder, states, probes, path)
    given = model.settings, model.seed, model.notes
    model = fit_model(model.scenario, decoder, calibration, *given, as_released="answers" not in content)
    _warn_if_changed(model, probes, path)
    return model


def _own_content(model: Model) -> dict[str, Any]:
    """The states of a user's decoders, or if new ones cannot be filled in with those, the recordings."""
    from gaitloop.decoders import user_states

    content: dict[str, Any] = {"answers": {}}
    for key, decoder in model.decoders.items():
        with suppress(Exception):
            content["answers"][key] = user_states.answers(decoder, _probe(model, key))
    if model.own_decoder is not None and all(map(user_states.offers_state, model.decoders.values())):
        try:
            states = {}
            for key, decoder in model.decoders.items():
                new = make_decoder(model.own_decoder, model.tasks[key], model.settings, model.seed)
                probe = _probe(model, key), content["answers"].get(key)
                states[key] = user_states.tested_state(decoder, new, probe, model.calibration.get(key, ()))
            return content | {"states": states, "fingerprint": model.fingerprint}
        except GaitloopError as error:
            cause = f"The state of {model.decoder_name} cannot be stored. {_cause(error)}"
            remedy = "To store it, let get_state and set_state carry all that fit sets."
            if not model.calibration:
                raise GaitloopError(f"{cause} {remedy}") from error
            if any(map(user_states.needs_state, model.decoders.values())):
                warn(f"{cause} The model keeps the recordings, and is fitted again on loading. {remedy}")
    return content | {"calibration": {key: [*map(_flatten, each)] for key, each in model.calibration.items()}}


def _with_states(model: Model, spec: Any, states: dict[str, Any], probes: dict[str, Any], path: Any) -> Model:
    from gaitloop.decoders import user_states

    decoders = {
        key: make_decoder(spec, task, model.settings, model.seed) for key, task in model.tasks.items()
    }
    try:
        for key, decoder in decoders.items():
            user_states.restore(decoder, states[key], [probes[key]] if key in probes else [])
    except GaitloopError as error:
        raise GaitloopError(
            f"{path} does not fit the decoder {name_of(spec)}. {_cause(error)} Give the `decoder` that it "
            f"was calibrated with, {model.decoder_name}, as it was then, or calibrate again."
        ) from error
    return replace(model, decoders=decoders, decoder_name=name_of(spec), own_decoder=spec)


def _warn_if_changed(model: Model, probes: dict[str, Any], path: Any) -> None:
    from gaitloop.decoders import user_states

    with user_code_errors(model.decoder_name):
        is_same = all(user_states.gives(model.decoders[key], *probe) for key, probe in probes.items())
    if not is_same:
        warn(
            f"{model.decoder_name} was fitted again on the recordings in {path}, and does not decide as it "
            "did when it was saved. To keep its state, give it get_state and set_state, and calibrate again."
        )


def _cause(error: GaitloopError) -> str:
    """Without the remedy for a fault in a user's line, since that line is seldom what is wrong here."""
    return str(error).removesuffix(" Fix that line.").removesuffix(" Check that it takes this input.")


def _probe(model: Model, key: str) -> Recording:
    from gaitloop.decoders import user_states

    noise = user_states.probe_noise(model.tasks[key], len(model.channels), model.rate)
    return Recording(noise, model.rate, model.channels, model.channel_types)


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
    _validate_fingerprint(model)


def _validate_fingerprint(model: Model) -> None:
    if (stored := model.fingerprint) and (stored.rate != model.rate or stored.row >= len(model.channels)):
        raise ValueError("its fingerprint is of another signal")


def _flatten(recording: Recording) -> dict[str, Any]:
    imu = {place: vars(sensor) for place, sensor in recording.imu.items()}
    return {"eeg": recording.eeg, "events": [astuple(event) for event in recording.events], "imu": imu}


def _restore(model: Model, parts: Mapping[str, Any]) -> Recording:
    events = [Event(*event) for event in parts["events"]]
    imu = {place: Imu(**sensor) for place, sensor in parts["imu"].items()}
    return Recording(parts["eeg"], model.rate, model.channels, model.channel_types, events, imu)
