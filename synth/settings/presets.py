"""Named subjects, and subject files."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.files.formats import VERSIONS, migrate
from gaitloop.core.settings import merge, normalize_name, read_toml
from gaitloop.synth.settings.subject import SubjectSettings
from gaitloop.synth.settings.traits import Group, Trait

PRESETS = {
    "population": "Anyone, including the 15 % of people with no usable rhythm; for cohorts",
    "typical": "A person with a usable rhythm and middling task signals",
    "strong": "A practised, attentive user with large task signals",
    "weak": "A person with small task signals, whose attention wanders",
    "patient": "Incomplete spinal cord injury: smaller, later and more often absent responses",
    "null": "No task signal at all: every decoder must score at chance",
}

_TYPICAL = {"no_rhythm_share": 0.0, "effect_spread": 0.3}
_CHANGES: dict[str, dict[str, Any]] = {
    "population": {},
    "typical": _TYPICAL,
    "strong": {
        **_TYPICAL,
        "task_scale": 1.8,
        "mu.scale": 1.3,
        "beta.scale": 1.3,
        "imagery.chance": 1.0,
        "behaviour.lapse_rate.mean": 0.1,
    },
    "weak": {**_TYPICAL, "task_scale": 0.55, "behaviour.lapse_rate.mean": 1.0},
    "patient": {
        "no_rhythm_share": 0.0,
        "imagery.scale": 0.75,
        "preparation.scale": 0.75,
        "mrcp.scale": 0.8,
        "mrcp.latency_jitter": 0.2,
        "obstacle.scale": 0.75,
        "obstacle.chance": 0.65,
        "obstacle.delay": 0.03,
        "obstacle.late_share": 0.45,
        "obstacle.latency_jitter": 0.06,
        "behaviour.obstacle_reaction.mean": 0.95,
        "behaviour.reaction_jitter": 0.28,
        "behaviour.miss_chance": 0.1,
        "behaviour.fatigue_time": 1200.0,
        "emg.tone.mean": 5.5,
    },
    "null": {**_TYPICAL, "task_scale": 0.0},
}


def load_subject(subject: str | Path, changes: Mapping[str, Any] | None = None) -> SubjectSettings:
    """The settings of a preset or a TOML file, with `changes` under dotted keys laid over them."""
    name = normalize_name(str(subject))
    if name in PRESETS:
        settings = SubjectSettings.parse(merge({}, _CHANGES[name]))
    elif Path(subject).suffix or Path(subject).expanduser().exists():
        settings = _read(Path(subject).expanduser())
    else:
        raise unknown("subject", str(subject), PRESETS)
    return settings.changed(changes, "subject") if changes else settings


def subject_toml(name: str | Path) -> str:
    """A complete subject file, with each setting's meaning and unit."""
    lines = [
        f"# {PRESETS.get(normalize_name(str(name)), 'A synthetic subject')}.",
        "# { mean, spread } differs between people; spread is the standard deviation as a share of the mean.",
        "# A bare number in its place gives everybody that value.",
        f"format_version = {VERSIONS['subject']}",
        *_lines(load_subject(name)),
    ]
    return "\n".join(lines) + "\n"


def _read(path: Path) -> SubjectSettings:
    values = migrate("subject", read_toml(path), path)
    del values["format_version"]
    base = str(values.pop("preset", "typical"))
    if normalize_name(base) not in PRESETS:
        raise GaitloopError(f"{path}: {unknown('preset', base, PRESETS)}")
    settings = load_subject(base).changed(values, str(path))
    if settings.head.forward:
        beside = path.resolve().parent / Path(settings.head.forward).expanduser()
        settings = settings.changed({"head.forward": str(beside)})
    return settings


def _lines(group: Group) -> Iterator[str]:
    for name, value in group:
        meaning = type(group).model_fields[name].description
        if isinstance(value, Group):
            yield from ("", f"# {meaning or value.__doc__}", f"[{name}]", *_lines(value))
        elif isinstance(value, Trait):
            yield f"{name} = {{ mean = {value.mean}, spread = {value.spread} }}  # {meaning}"
        else:
            yield f"{name} = {json.dumps(value, ensure_ascii=False)}  # {meaning}"
