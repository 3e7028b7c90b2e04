"""A scenario: the settings of an experiment, read from a TOML file."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.files.formats import VERSIONS, check_version, migrate
from gaitloop.core.files.migrations import subject_1_to_2
from gaitloop.core.settings import Settings, dotted, merge, normalize_name, read_toml
from gaitloop.core.task import Task
from gaitloop.decoders.command_rules import RuleSettings
from gaitloop.scenarios.built_in import scenario_file, scenario_names
from gaitloop.scenarios.paradigm import ProtocolSettings, names_file, paradigm_class
from gaitloop.scenarios.user_parts.paradigm_files import guarded_class, load_paradigm, paradigm_defaults
from gaitloop.sim.device.profile import NAMING_KEYS, DeviceSettings, load_device
from gaitloop.sim.settings import BodySettings
from gaitloop.streams.faults import Fault
from gaitloop.synth.montages import STUDY_MONTAGES, montage
from gaitloop.synth.settings.presets import PRESETS, load_subject
from gaitloop.synth.settings.subject import SubjectSettings
from gaitloop.synth.twin.parts import replaced_settings
from gaitloop.synth.twin.twin_file import SUFFIX, read_twin

_CUSTOM_SUBJECT = "custom settings"
_MOST_CHANNELS_NAMED = 6
_SHARED_WITH_PARTS = {"montage", "rate", "imu_rate", "body", "subject", "calibration_body", "file_channels"}
_SHARED_WITH_PARTS |= {"device"}


class Scenario(Settings):
    format_version: int = VERSIONS["scenario"]
    name: str
    summary: str = ""
    montage: str | tuple[str, ...]
    """A montage's name, or a list of 10-05 electrodes."""
    rate: float = Field(500.0, ge=64, le=4096)
    """Hz, of the synthetic EEG. A file or a stream brings its own."""
    imu_rate: Literal[0, 50, 100] = 0
    """Hz, or 0 for no IMUs."""
    file_channels: Literal["montage", "all"] = "montage"
    """Which channels of a file or stream to calibrate on. One that lacks part of the montage gives all."""
    calibration_body: Literal["kinematic", "physics"] = "kinematic"
    folds: int = Field(5, ge=2, le=100)
    """Contiguous parts into which `evaluate` cuts a single recording."""
    delay: float = Field(0.0, ge=0, le=60)
    """Seconds added to every command."""
    day: int = Field(0, ge=0, le=10_000)
    """Days from a synthetic subject's calibration to its closed loop."""
    study_decoder: str = ""
    """The decoder of the study that the scenario follows."""
    task: Task | None = None
    protocol: dict[str, Any]
    rule: RuleSettings = Field(default_factory=RuleSettings)
    decoder: dict[str, Any] = Field(default_factory=dict)
    """`name`, and the decoder's own settings."""
    subject: dict[str, Any] = Field(default_factory=dict)
    """`preset`, a name, a TOML file or a twin, and changes to it."""
    body: BodySettings = Field(default_factory=BodySettings)
    device: DeviceSettings = Field(default_factory=DeviceSettings)
    """`name`, a built-in profile or a TOML file, and changes to it."""
    faults: tuple[Fault, ...] = Field((), max_length=1000)
    parts: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """For a course: changes to each scenario that it is made of."""

    @field_validator("decoder", mode="before")
    @classmethod
    def _decoder_table(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @field_validator("device", mode="before")
    @classmethod
    def _device_profile(cls, value: Any) -> Any:
        return value if isinstance(value, DeviceSettings) else load_device(value)

    @field_validator("subject", mode="before")
    @classmethod
    def _subject_table(cls, value: Any) -> Any:
        """A `SubjectSettings` becomes the preset that it equals, or else a table of its values."""
        table = {"preset": value} if isinstance(value, str | os.PathLike | SubjectSettings) else value
        if not isinstance(table, dict):
            return table
        if table.get("twin"):
            # As a change to another preset, it would get the population's noise on top of its own.
            raise ValueError("a twin is not a change to a preset. Give its file as `subject`.")
        if isinstance(preset := table.get("preset"), SubjectSettings):
            if preset.twin:
                return merge(subject_values(preset), {k: v for k, v in table.items() if k != "preset"})
            name = name_of_subject(preset)
            return merge({} if name in PRESETS else preset.model_dump(mode="json"), table | {"preset": name})
        table = subject_1_to_2(table)
        return table | {"preset": os.fsdecode(preset)} if isinstance(preset, os.PathLike) else table

    @field_validator("format_version")
    @classmethod
    def _readable(cls, version: int) -> int:
        return check_version("scenario", version, "it")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        montage(self.montage)
        self.subject_settings()
        if self.protocol_settings().part_names():
            if any(part.protocol_settings().equipment() for part in self.split()):
                raise ValueError("a part's protocol.design brings its own electrodes. Run that part alone.")
        elif self.task is None:
            raise ValueError("the table [task] is missing. Copy it from `gaitloop.show`.")
        elif self.task.labels != (labels := paradigm_class(self.kind).labels):
            raise ValueError(
                f"task.labels is {list(self.task.labels)}, but {self.kind} trials make {list(labels)}. "
                "Keep those, and map other markers to them with `events`."
            )
        elif self.task.band[1] >= self.rate / 2:
            raise ValueError(
                f"task.band reaches {self.task.band[1]:g} Hz, and a rate of {self.rate:g} Hz holds only "
                f"frequencies below {self.rate / 2:g} Hz. Lower the band or raise the rate."
            )
        elif own := guarded_class(self.kind):
            own.check_task(self.task)
        return self

    @property
    def kind(self) -> str:
        return str(self.protocol.get("kind", self.name))

    @property
    def channels(self) -> tuple[str, ...]:
        """Of the synthetic subject. A twin that lacks part of a study's montage does as a file would."""
        channels = montage(self.montage)
        if not (path := self.subject_settings().twin):
            return channels
        twin = read_twin(path)
        bads = twin.origin.get("bads")
        usable = tuple(name for name in channels if not (isinstance(bads, list) and name in bads))
        if usable and set(usable) <= set(twin.channels):
            return usable
        if isinstance(self.montage, str) and normalize_name(self.montage) in STUDY_MONTAGES:
            return twin.channels
        try:
            twin.require(channels)
        except GaitloopError as error:
            raise GaitloopError(f"{Path(path).name}: {error}") from None
        return channels

    @property
    def channel_notes(self) -> list[str]:
        """How `channels` differ from the montage, as sentences."""
        asked, channels = montage(self.montage), self.channels
        if channels == asked:
            return []
        name = Path(self.subject_settings().twin).name
        absent = [channel for channel in asked if channel not in channels]
        named = ", ".join(absent[:_MOST_CHANNELS_NAMED]) + " and more" * (len(absent) > _MOST_CHANNELS_NAMED)
        used = f"the other {len(channels)}" if set(channels) < set(asked) else f"all its {len(channels)}"
        return [
            f"The twin {name} lacks part of the scenario's montage ({named}), so {used} channels are used."
        ]

    @property
    def decoder_name(self) -> str:
        return str(self.decoder.get("name", "auto"))

    @property
    def decoder_settings(self) -> dict[str, Any]:
        return {key: value for key, value in self.decoder.items() if key != "name"}

    @property
    def subject_name(self) -> str:
        return str(self.subject.get("preset", "typical"))

    def subject_settings(self) -> SubjectSettings:
        changes = {key: value for key, value in self.subject.items() if key != "preset"}
        base = load_subject("population" if self.subject_name == _CUSTOM_SUBJECT else self.subject_name)
        # A twin keeps the equipment that its person was recorded with.
        equipment = {} if base.twin else self.protocol_settings().equipment()
        return load_subject(base, merge(merge({}, equipment), changes))

    def subject_values(self) -> dict[str, Any]:
        """The table `subject`, with a subject file's content in place of its name. A twin keeps its path."""
        if normalize_name(self.subject_name) in PRESETS:
            return dict(self.subject)
        return subject_values(self.subject_settings())

    def applicable(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """gaitloop's own `changes`, without those to parts of the subject that a twin has fitted."""
        if not (path := self.subject_settings().twin):
            return dict(changes)
        replaced = replaced_settings(read_twin(path))

        def is_replaced(table: str, group: str = "", key: str = "", *_: str) -> bool:
            is_fitted = table == "subject" and group in replaced
            return is_fitted and key != "scale" and key in (replaced[group] or (key,))

        flat = dotted(merge({}, changes))
        return merge({}, {key: value for key, value in flat.items() if not is_replaced(*key.split("."))})

    def protocol_settings(self) -> ProtocolSettings:
        values = {key: value for key, value in self.protocol.items() if key != "kind"}
        return paradigm_class(self.kind).settings_class.parse(values, "protocol")

    def split(self) -> list["Scenario"]:
        """The scenarios of one task each that this one is made of; most are their own only part."""
        names = self.protocol_settings().part_names()
        if not names:
            return [self]
        # Loading such a part would import a file, and this scenario may be a stored one.
        if any(names_file(dotted(merge({}, part)).get("protocol.kind")) for part in self.parts.values()):
            raise GaitloopError("A part of a course cannot be your own paradigm. Run it alone.")
        shared = self.model_dump(include=_SHARED_WITH_PARTS, exclude_unset=True) | {"decoder": self.decoder}
        return [
            load_scenario(name, merge(shared, self.parts.get(normalize_name(name), {}))) for name in names
        ]

    def single_task(self, cued: bool = False) -> Task:
        """The task of a scenario that has one. When gaitloop gave the cues, their settling time applies."""
        if self.task is None:
            raise GaitloopError(f"{self.name} has several tasks. Name one of them instead.")
        settle = self.protocol_settings().settle() if cued else 0.0
        return self.task.changed({"settle": settle}) if settle > self.task.settle else self.task

    def tasks(self, cued: bool = False) -> list[Task]:
        return [part.single_task(cued) for part in self.split()]


def name_of_subject(settings: SubjectSettings) -> str:
    """The twin, or the preset that has these settings, if there is one."""
    if settings.twin:
        return settings.twin
    values = settings.model_dump()
    return next((name for name in PRESETS if load_subject(name).model_dump() == values), _CUSTOM_SUBJECT)


def subject_values(settings: SubjectSettings) -> dict[str, Any]:
    """A scenario's table `subject` that gives these settings."""
    if not settings.twin:
        return {"preset": "population", **settings.model_dump(mode="json", exclude_defaults=True)}
    plain = load_subject(settings.twin)
    usual, own = (dotted(each.model_dump(mode="json", exclude={"twin"})) for each in (plain, settings))
    return merge({"preset": plain.twin}, {key: value for key, value in own.items() if value != usual[key]})


def subject_folder(scenario: str | Path, changes: Mapping[str, Any]) -> Path | None:
    """The folder that the scenario, with these changes, has in place of a subject."""
    subject = _values(scenario, changes).get("subject")
    preset = subject.get("preset") if isinstance(subject, dict) else subject
    if not isinstance(preset, str | os.PathLike) or not (name := os.fsdecode(preset)):
        return None
    with suppress(OSError, RuntimeError):  # `load_subject` reports these
        if normalize_name(name) not in PRESETS and (path := Path(name).expanduser()).is_dir():
            return path
    return None


def load_scenario(scenario: str | Path | Scenario, changes: Mapping[str, Any] | None = None) -> Scenario:
    """A built-in scenario, a TOML file or `FILE.py:Class`, with `changes`, whose keys may be dotted."""
    if isinstance(scenario, Scenario):
        values = scenario.model_dump(exclude_unset=True)
        return Scenario.parse(_changed(values, changes), scenario.name) if changes else scenario
    return Scenario.parse(_values(scenario, changes or {}), f"Scenario {scenario}")


def with_device_table(changes: Mapping[str, Any] | None) -> dict[str, Any]:
    """``device="rex"`` as a table, so that merging keeps both it and a change such as ``device.delay``."""
    return {
        key: {"preset": value}
        if normalize_name(str(key)) == "device" and isinstance(value, str | Path)
        else value
        for key, value in (changes or {}).items()
    }


def _changed(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A change that chooses another device or the rule `hysteresis` does not inherit from the old one."""
    values, changes = with_device_table(values), merge({}, with_device_table(changes))
    if isinstance(device := changes.get("device"), dict) and device.keys() & set(NAMING_KEYS):
        values.pop("device", None)
    if _is_hysteresis(changes) and not _is_hysteresis(values) and isinstance(values.get("rule"), dict):
        values["rule"] = {key: value for key, value in values["rule"].items() if key != "pause"}
    return merge(values, changes)


def _is_hysteresis(values: Mapping[str, Any]) -> bool:
    rule = values.get("rule")
    return isinstance(rule, dict) and normalize_name(str(rule.get("kind"))) == "hysteresis"


def _values(scenario: str | Path, changes: Mapping[str, Any]) -> dict[str, Any]:
    """A user's paradigm changes the built-in scenario, the user's file changes that, and then `changes`."""
    if not isinstance(scenario, str | os.PathLike):
        raise GaitloopError(f"The scenario is {scenario!r}. Give its name, a TOML file or 'FILE.py:Class'.")
    base, own = _layers(scenario)
    values, changed = _changed(_changed(base, own), changes), dotted(merge({}, with_device_table(changes)))
    if not names_file(kind := dotted(values).get("protocol.kind")):
        return values
    is_in_file = "protocol.kind" not in changed and not names_file(os.fsdecode(scenario))
    kind = load_paradigm(str(kind), Path(scenario).parent if is_in_file else None)
    return merge(_changed(_changed(paradigm_defaults(kind, base), own), changes), {"protocol.kind": kind})


def _layers(scenario: str | Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values of the built-in scenario behind it, if any, and those of the user's file."""
    path, built_in = Path(scenario), {}
    if base_file := scenario_file(str(scenario)):
        return read_toml(base_file), {}
    if names_file(os.fsdecode(scenario)):
        return {}, {"protocol": {"kind": os.fsdecode(scenario)}}
    if not (path.suffix or len(path.parts) > 1 or path.is_file()):
        raise unknown("scenario", str(scenario), scenario_names())
    if path.suffix.lower() == SUFFIX:
        raise GaitloopError(f"{path} is a twin, and no scenario. Name a scenario, and give it as `subject`.")
    values = migrate("scenario", read_toml(path), path)
    if base := values.pop("based_on", None):
        if not (base_file := scenario_file(str(base))):
            raise unknown("scenario for based_on", str(base), scenario_names())
        built_in = read_toml(base_file)
    values = with_device_table(values)
    if isinstance(device := values.get("device"), dict):
        _find_profile_beside(device, path)
    if isinstance(subject := values.get("subject"), str):
        subject = values["subject"] = {"preset": subject}
    preset = subject.get("preset") if isinstance(subject, dict) else None
    if isinstance(preset, str) and preset and normalize_name(preset) not in PRESETS:
        with suppress(OSError, RuntimeError):
            beside = path.parent / Path(preset).expanduser()
            # A file that is nowhere is reported where it was expected.
            if beside.exists() or (beside.suffix and not Path(preset).exists()):
                values["subject"]["preset"] = str(beside)
    return built_in, values


def _find_profile_beside(device: dict[str, Any], scenario: Path) -> None:
    for key in NAMING_KEYS:
        if str(device.get(key)).lower().endswith(".toml"):
            with suppress(OSError, RuntimeError):
                beside = scenario.parent / Path(device[key]).expanduser()
                if beside.exists() or not Path(device[key]).exists():
                    device[key] = str(beside)
