"""What the EEG did around the events, and what the decoders learnt from it."""

from collections.abc import Sequence
from typing import Any

from gaitloop.report.epochs import FEWEST_EPOCHS, MOST_EPOCHS, Epochs
from gaitloop.report.formatting import in_words, listed, number
from gaitloop.report.page import Section
from gaitloop.report.plots.topomap import FEWEST_ELECTRODES, placed, scalp_map
from gaitloop.report.sections.erd import add_rhythms
from gaitloop.report.sections.potentials import add_potentials
from gaitloop.report.task_record import TaskRecord, gaps
from gaitloop.scenarios.experiments.session import Session

_POTENTIALS_BELOW = 5.0
"""Hz. A task whose band starts lower looks for a potential."""
_LOWEST_RATE = 20.0
_MOST_MAPS, _MOST_MAPS_IN_A_COURSE = 8, 2


def add_signals(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    if session.recording is None or session.recording.rate < _LOWEST_RATE:
        return
    joins = [(fold["start_s"],) * 2 for fold in session.metrics.get("folds", ())]
    epochs, is_course = Epochs(session.recording, [*gaps(session), *joins]), len(records) > 1
    reference = "against the average of its channels" if epochs.is_referenced else "against its own reference"
    section.intro = (
        f"This session's EEG, {reference}, from up to {MOST_EPOCHS} events a label. Flat, railed and loose "
        "channels and gaps are left out, but nothing else is cleaned: what follows a step, a stop or a blink "
        "may be artifact. These views look both ways in time, which no decoder does."
    )
    for record in records:
        task = record.task
        has_potential = task.kind == "event" and task.band[0] < _POTENTIALS_BELOW
        if has_potential:
            add_potentials(section, record, epochs, is_course)
        if not has_potential or not (record.task.is_evoked or is_course):
            add_rhythms(section, record, epochs, is_course)
    if not section.blocks:
        section.intro = ""
        section.text(
            f"Nothing is averaged, because that needs {FEWEST_EPOCHS} events with whole EEG around them."
        )
    if bad := epochs.bad_channels():
        section.text(
            f"Flat, railed, loose or not finite for a quarter of the session or more: {listed(bad, 16)}."
        )


def add_decoders(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    decoders, is_course = session.info.get("decoders") or {}, len(records) > 1
    section.intro = "What calibration found" + (", in the last fold." if "folds" in session.metrics else ".")
    if any(told.get("patterns") for told in decoders.values()):
        section.intro += (
            " A pattern shows how a source that the decoder uses appears on the scalp, from above with the "
            "nose up. Each has its own scale, and its sign may be arbitrary. One that sits at the rim "
            "suggests eyes or muscles."
        )
    for name, told in decoders.items():
        if patterns := told.get("patterns"):
            title = f"Patterns: {name}" if is_course else "Patterns"
            _add_patterns(section, title, patterns, _MOST_MAPS_IN_A_COURSE if is_course else _MOST_MAPS)
    choices = {
        f"{name}: " * is_course + in_words(key): _text(value)
        for name, told in decoders.items()
        for key, value in (told.get("summary") or {}).items()
    }
    section.facts(choices, folded="What calibration chose" * is_course)


def _add_patterns(section: Section, title: str, patterns: dict[str, dict[str, float]], most: int) -> None:
    maps = [(name, known) for name, weights in patterns.items() if (known := placed(weights))]
    if not maps:
        section.text(
            f"{title} are not drawn, because that needs {FEWEST_ELECTRODES} electrodes with 10-05 names."
        )
        return
    pictures = [(name, scalp_map(weights, max(map(abs, weights.values())))) for name, weights in maps[:most]]
    caption = f"The first {most} of {len(maps)}. run.json holds them all." if len(maps) > most else ""
    section.gallery(title, caption, pictures, ("negative", "positive"), wide=most > _MOST_MAPS_IN_A_COURSE)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return listed([f"{key} {_text(item)}" for key, item in value.items()], 30) or "none"
    if isinstance(value, list | tuple):
        return listed([_text(item) for item in value], 30) or "none"
    # A threshold of 0.9997 is not 1.
    return f"{value:.6g}" if isinstance(value, float) and 0.99 < value < 1 else number(value)
