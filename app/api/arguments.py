"""The arguments that the public functions share, turned into what the loop needs."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from gaitloop.api.inputs import RecordingLike, as_recording
from gaitloop.core.notices import warn
from gaitloop.core.settings import merge
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.scenario import load_scenario, with_device_table
from gaitloop.streams.faults import parse_fault
from gaitloop.streams.overrides import NO_OVERRIDES, Overrides
from gaitloop.synth.components import Component
from gaitloop.synth.settings.subject import SubjectSettings

SettingChanges = Mapping[str, Any] | None
Events = str | Mapping[str, str] | None
SubjectLike = str | PathLike[str] | SubjectSettings | None
DeviceLike = str | PathLike[str] | None
Channels = str | Sequence[str] | None


def with_engine(settings: SettingChanges, engine: str | None, body: object) -> dict[str, Any]:
    """The settings with `engine`, and with a device's name as a table, so that they can be merged."""
    settings = with_device_table(settings)
    if engine is None:
        return settings
    if body == "kinematic":
        warn("The kinematic body has no engine, so `engine` is not used. Add `body='physics'`.")
    return merge(settings, {"body.engine": engine})


def make_experiment(
    scenario: str | Path,
    *,
    decoder: Any = None,
    subject: SubjectLike = None,
    seed: int = 0,
    settings: SettingChanges = None,
    calibration_body: str | None = None,
    device: DeviceLike = None,
    delay: float | None = None,
    faults: Sequence[str] = (),
    background: RecordingLike | None = None,
    overrides: Overrides = NO_OVERRIDES,
    components: Sequence[Component] = (),
) -> Experiment:
    """A named argument wins over `settings`, which wins over the scenario's file."""
    named = {"subject.preset": subject or None, "calibration_body": calibration_body, "delay": delay}
    named["device.preset"] = device
    changes = merge(
        merge({}, with_device_table(settings)),
        {key: value for key, value in named.items() if value is not None},
    )
    loaded = load_scenario(scenario, changes)
    if faults:
        added = map(parse_fault, [faults] if isinstance(faults, str) else faults)
        loaded = loaded.model_copy(update={"faults": (*loaded.faults, *added)})
    noise = None if background is None else as_recording(background, overrides)
    return Experiment(loaded, decoder, seed, noise, tuple(components))
