"""What a synthetic subject rests on: real recordings, published figures or assumptions.

run.json, training.json and models store it as JSON values, so that a report needs no twin file.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from gaitloop.core.errors import GaitloopError
from gaitloop.core.settings import dotted, normalize_name
from gaitloop.scenarios.paradigm import names_file
from gaitloop.scenarios.scenario import Scenario
from gaitloop.synth.settings.presets import PRESETS
from gaitloop.synth.twin.identity import copy_of_twin
from gaitloop.synth.twin.model import TwinModel
from gaitloop.synth.twin.parts import fitted_and_assumed
from gaitloop.synth.twin.twin_file import read_twin

SubjectBasis = dict[str, Any]
"""`twin` is None for the population. `fitted`, `published`, `assumed` and `changed` are lists of phrases."""

_REST = "the resting EEG (real people of PhysioNet)"
_FITTED = (
    "imagery and the response to cues (real people of PhysioNet)",
    "the potential before a movement (one real person)",
)
_PUBLISHED = ("the signals around a turn, an obstacle and a slip",)
_ASSUMED = (
    "everything about walking: the gait artifact, and what walking does to the rhythms",
    "the reaction to feedback",
    "changes between sessions and days",
    "the body and its IMU signals",
)
_ASSUMED_OF_PRESET = {
    "patient": "how a patient differs from a healthy person, since no patient's recording was used",
    "null": "that no signal follows the task",
}
_TURNS = {"turn", "left", "right"}
_MOST_NAMED = 8


def subject_basis(scenario: Scenario, has_real_background: bool = False) -> SubjectBasis:
    settings, preset = scenario.subject_settings(), normalize_name(scenario.subject_name)
    own = [f"the response to the paradigm {Path(scenario.kind).name}"] * names_file(scenario.kind)
    if settings.twin:
        twin = read_twin(settings.twin)
        fitted, assumed = fitted_and_assumed(twin)
        return {
            "name": scenario.subject_name,
            "twin": twin_record(settings.twin),
            "fitted": fitted,
            "published": [],
            "assumed": [*own, *assumed],
            "changed": [key for key in dotted(scenario.subject_values()) if key != "preset"],
            "unrecorded_tasks": [
                task.name for task in scenario.tasks() if not has_response(twin, task.active)
            ],
        }
    changed = [key for key in dotted(scenario.subject) if key != "preset"]
    rest = "the resting EEG (replayed from the background recording)" if has_real_background else _REST
    return {
        "name": scenario.subject_name,
        "twin": None,
        "fitted": [rest, *_FITTED],
        "published": list(_PUBLISHED),
        "assumed": [*own, *_ASSUMED, *filter(None, [_ASSUMED_OF_PRESET.get(preset)])],
        "changed": changed if preset in PRESETS else [f"the values of {Path(scenario.subject_name).name}"],
        "unrecorded_tasks": [],
    }


def twin_record(path: str | Path) -> dict[str, Any]:
    """Which twin it is, and what it was fitted to."""
    copy, twin = copy_of_twin(path), read_twin(path)
    origin = twin.origin
    files, seconds = origin.get("files"), origin.get("seconds")
    return {
        "name": copy.name,
        "sha256": copy.sha256,
        "data": "synthetic" if origin.get("data") == "synthetic" else "recorded",
        "files": list(map(str, files)) if isinstance(files, list) else [],
        "seconds": seconds if isinstance(seconds, int | float) else None,
        "channels": list(twin.channels),
        "rate": twin.rate,
    }


def fitted_to(record: Mapping[str, Any]) -> str:
    """Such as `360 s of the recordings a.edf, b.edf`."""
    amount = f"{record['seconds']:.0f} s of " if record["seconds"] else ""
    if record["data"] == "synthetic":
        return f"{amount}a synthetic subject, and not to a real person"
    files = record["files"]
    return (
        f"{amount}the recording{'s' * (len(files) > 1)} {_named(files)}" if files else f"{amount}recordings"
    )


def preset_description(basis: SubjectBasis) -> str:
    """A sentence if the subject is a preset, and else nothing."""
    name = normalize_name(basis.get("name", ""))
    if name not in PRESETS:
        return ""
    changed = " Some of its settings were changed." * bool(basis["changed"])
    return f'Preset "{name}". {PRESETS[name]}.{changed}'


def basis_facts(basis: SubjectBasis) -> dict[str, str]:
    """Headings with their texts, for a page or a terminal."""
    facts = {}
    if twin := basis["twin"]:
        facts["Twin"] = f"{twin['name']}, fitted to {fitted_to(twin)}"
    facts |= {
        "Fitted": "; ".join(basis["fitted"]),
        "Sized to published figures": "; ".join(basis["published"]),
        "Assumed, as in the population" if twin else "Assumed": "; ".join(basis["assumed"]),
        "Changed": _named(basis["changed"]),
    }
    return {name: text for name, text in facts.items() if text}


def unrecorded_warning(basis: SubjectBasis) -> str:
    """A sentence if a task's signal is not the twin's own, and else nothing."""
    if not (tasks := basis["unrecorded_tasks"]):
        return ""
    return (
        f"The twin was not recorded in {', '.join(tasks)}. There the task signal is the population's, on the "
        "twin's ongoing EEG, so those scores do not describe the twin's person."
    )


def shared_recordings_warning(info: Mapping[str, Any]) -> str:
    """A sentence if, by run.json, the test data and the model go back to one recording through a twin."""
    model, source = info.get("calibration") or {}, info["source"]
    twin = (info.get("subject_basis") or {}).get("twin")
    if twin:
        fitted, tested = model.get("files", ()), twin["files"]
    else:
        fitted, tested = (model.get("twin") or {}).get("files", ()), [source.get("name")]
    # A recording that is no file has only a number.
    if not (shared := [name for name in fitted if name in tested and Path(name).suffix]):
        return ""
    how = "The decoder and the twin were both" if twin else "The decoder's twin was"
    remedy = "Fit and test on separate files."
    return f"{how} fitted to {_named(shared)}, so the scores may flatter the decoder. {remedy}"


def find_twin(record: Mapping[str, Any], stored: str, near: Sequence[Path], user: str, remedy: str) -> str:
    """The file that is still the twin of `record`: at the `stored` path, or by its name in a folder `near`.

    `user` begins the message, as in `The model was calibrated on`.
    """
    name = Path(str(record.get("name"))).name
    for path in (Path(stored), *(folder / name for folder in near)):
        with suppress(GaitloopError, OSError):
            if copy_of_twin(path).sha256 == record.get("sha256"):
                return str(path.expanduser().resolve())
    fate = "has changed since" if Path(stored).exists() else "is no longer there"
    raise GaitloopError(f"{user} the twin {stored}, which {fate}. {remedy}")


def has_response(twin: TwinModel, labels: Sequence[str]) -> bool:
    return any(set(twin.responses) & (_TURNS if label in _TURNS else {label}) for label in labels)


def _named(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
