"""Presets of the synthetic subject, and subject files."""

import json
from collections.abc import Iterator, Mapping
from os import PathLike, fsdecode
from pathlib import Path
from typing import Any

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.files.archive import archive_kind
from gaitloop.core.files.formats import VERSIONS, migrate
from gaitloop.core.settings import merge, normalize_name, read_toml
from gaitloop.synth.settings.subject import SubjectSettings
from gaitloop.synth.settings.traits import SettingsGroup, Trait
from gaitloop.synth.twin.parts import replaced_settings, twin_changes
from gaitloop.synth.twin.twin_file import SUFFIX, read_twin

PRESETS = {
    "population": "Anyone, fitted to real people, with as many poor performers; for cohorts",
    "typical": "A median person of the population, with a usable rhythm",
    "strong": "A good performer: large task signals, good electrode contact and few lapses",
    "weak": "A poor performer: small task signals, and more lapses of attention",
    "patient": "Incomplete spinal cord injury: smaller and later responses, and outliers after obstacles",
    "null": "No task signal at all: every decoder must score at chance",
}
"""A description of each preset, by its name."""

_TYPICAL = {"no_rhythm_share": 0.0, "effect_spread": 0.3}
_MEDIAN = {"reactivity.mean": 0.7}
"""The population's mean lies above its median, because a few people react very strongly."""
_CHANGES: dict[str, dict[str, Any]] = {
    "population": {},
    "typical": {**_TYPICAL, **_MEDIAN},
    "strong": {
        **_TYPICAL,
        "task_scale": 1.8,
        "mu.scale": 1.3,
        "beta.scale": 1.3,
        "contact.scale": 0.5,
        "vision.scale": 0.55,  # a good performer imagines better, and sees as others do
        "imagery.chance": 1.0,
        "behaviour.lapse_rate.mean": 0.1,
    },
    "weak": {**_TYPICAL, **_MEDIAN, "task_scale": 0.55, "behaviour.lapse_rate.mean": 1.0},
    "patient": {
        "no_rhythm_share": 0.0,
        "imagery.scale": 0.75,
        "preparation.scale": 0.75,
        "mrcp.scale": 0.8,
        "mrcp.latency_jitter": 0.2,
        "obstacle.scale": 0.8,
        "obstacle.chance": 0.85,
        "obstacle.late_share": 0.2,
        "obstacle.outlier_chance": 0.8,
        "behaviour.obstacle_reaction.mean": 0.95,
        "behaviour.reaction_jitter": 0.28,
        "behaviour.miss_chance": 0.1,
        "behaviour.fatigue_time": 1200.0,
        "emg.tone.mean": 5.5,
    },
    "null": {**_TYPICAL, "task_scale": 0.0},
}


def load_subject(
    subject: str | PathLike[str] | SubjectSettings, changes: Mapping[str, Any] | None = None
) -> SubjectSettings:
    """Load the settings of a synthetic subject.

    Parameters
    ----------
    subject : str | Path | SubjectSettings
        A key of `PRESETS`, a TOML file, a ``.twin`` file, or settings that are already loaded. A TOML file
        holds only what differs from its ``preset``, which is ``"typical"`` by default and may be a twin.
    changes : dict | None, default None
        Values that replace those of `subject`, under dotted or nested keys. A single number for a trait
        gives everyone that value. ``gaitloop.show("typical")`` lists every key with its unit.

    Returns
    -------
    settings : SubjectSettings
        The checked settings. `subject` itself is never modified.

    Raises
    ------
    GaitloopError
        If the subject is unknown or cannot be read, or if a key or a value is not valid.

    Examples
    --------
    >>> from gaitloop.synth import load_subject
    >>> settings = load_subject("typical", {"blinks.rate": 20})
    >>> settings.blinks.rate.mean, settings.blinks.rate.spread
    (20.0, 0.0)
    >>> load_subject(settings, {"electrodes": "dry"}).electrodes
    'dry'
    """
    settings = subject if isinstance(subject, SubjectSettings) else _preset_or_file(subject)
    changed = settings.changed(changes, "subject") if changes else settings
    if changed.twin != settings.twin:
        raise GaitloopError("`twin` is not set like other keys. Give the twin's file as `subject`.")
    return _checked(changed) if changes else settings


def subject_toml(name: str | Path) -> str:
    """A complete subject file, with each setting's meaning and unit."""
    lines = [
        f"# {PRESETS.get(normalize_name(str(name)), 'A synthetic subject')}.",
        "# { mean, spread } differs between people; spread is the standard deviation as a share of the mean.",
        "# A single number in its place gives everyone that value.",
        f"format_version = {VERSIONS['subject']}",
        *_lines(load_subject(name)),
    ]
    return "\n".join(lines) + "\n"


def _preset_or_file(subject: object) -> SubjectSettings:
    remedy = f"Give a TOML file, a twin, or one of: {', '.join(PRESETS)}."
    if not isinstance(subject, str | PathLike):
        raise GaitloopError(f"The subject is of type {type(subject).__name__}. {remedy}")
    subject = fsdecode(subject)
    if (name := normalize_name(subject)) in PRESETS:
        return SubjectSettings.parse(merge({}, _CHANGES[name]))
    try:
        path = Path(subject).expanduser()
        if subject and path.is_dir():
            raise GaitloopError(
                f"{path} is a folder, and only `gaitloop.sweep` takes a folder of twins. {remedy}"
            )
        if path.suffix.lower() == SUFFIX:
            return _twin_settings(path)
        if kind := archive_kind(path):
            remedy = f"Give it the file extension {SUFFIX}." if kind == "twin" else remedy
            raise GaitloopError(f"{path} is a gaitloop {kind}, and no subject file. {remedy}")
        if path.suffix or path.exists():
            return _read(path)
    except (OSError, RuntimeError) as error:  # RuntimeError: ~name with no such user
        cause = getattr(error, "strerror", error)
        raise GaitloopError(f"The subject {str(subject)[:60]!r} cannot be read ({cause}). {remedy}") from None
    raise unknown("subject", str(subject), PRESETS)


def _read(path: Path) -> SubjectSettings:
    values = migrate("subject", read_toml(path), path)
    del values["format_version"]
    base = str(values.pop("preset", "typical"))
    if twin := values.pop("twin", ""):
        base = str(twin)
    if base.lower().endswith(SUFFIX):
        base = str(path.parent / Path(base).expanduser())
    elif normalize_name(base) not in PRESETS:
        raise GaitloopError(f"{path}: {unknown('preset', base, PRESETS)}")
    settings = _checked(load_subject(base).changed(values, str(path)))
    if settings.head.forward:
        beside = path.resolve().parent / Path(settings.head.forward).expanduser()
        settings = settings.changed({"head.forward": str(beside)})
    return settings


def _twin_settings(path: Path) -> SubjectSettings:
    return SubjectSettings.parse(
        merge({}, _TYPICAL | twin_changes(read_twin(path)) | {"twin": str(path.resolve())})
    )


def _checked(settings: SubjectSettings) -> SubjectSettings:
    """A change that a twin would ignore is an error."""
    if settings.twin:
        usual = _twin_settings(Path(settings.twin).expanduser())
        replaced = replaced_settings(read_twin(settings.twin))
        if "pep" in replaced and not settings.slip_artifacts:
            raise GaitloopError(
                "slip_artifacts cannot be switched off for this twin, because its fitted response to a slip "
                "holds the artifacts of its recording. Leave it out, or fit a twin without slips."
            )
        for group, keys in replaced.items():
            for key, value in getattr(settings, group):
                if (
                    key != "scale"
                    and key in (keys or (key,))
                    and value != getattr(getattr(usual, group), key)
                ):
                    raise GaitloopError(
                        f"{group}.{key} has no effect on this twin, because that part is fitted. "
                        f"Leave it out. {group}.scale makes the part larger or smaller."
                    )
    return settings


def _lines(group: SettingsGroup) -> Iterator[str]:
    for name, value in group:
        meaning = type(group).model_fields[name].description
        if isinstance(value, SettingsGroup):
            yield from ("", f"# {meaning or value.__doc__}", f"[{name}]", *_lines(value))
        elif isinstance(value, Trait):
            yield f"{name} = {{ mean = {value.mean}, spread = {value.spread} }}  # {meaning}"
        else:
            yield f"{name} = {json.dumps(value, ensure_ascii=False)}  # {meaning}"
