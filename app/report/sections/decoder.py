"""What the decoders learned in calibration: their spatial patterns and their choices."""

from collections.abc import Sequence
from typing import Any

from gaitloop.report.formatting import in_words, listed, number
from gaitloop.report.page import Section
from gaitloop.report.plots.topomap import FEWEST_ELECTRODES, mappable, topomap
from gaitloop.report.task_record import TaskRecord
from gaitloop.scenarios.experiments.session import Session

_MOST_MAPS, _MOST_MAPS_IN_A_COURSE = 8, 2


def add_decoders(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    decoders, is_course = session.info.get("decoders") or {}, len(records) > 1
    section.intro = "What calibration found" + (", in the last fold." if "folds" in session.metrics else ".")
    if any(fit.get("patterns") for fit in decoders.values()):
        section.intro += (
            " A pattern shows how a source that the decoder uses appears on the scalp, from above with the "
            "nose up. Each has its own scale, and its sign may be arbitrary. A peak at the edge "
            "suggests eyes or muscles."
        )
    for name, fit in decoders.items():
        if patterns := fit.get("patterns"):
            title = f"Patterns: {name}" if is_course else "Patterns"
            _add_patterns(section, title, patterns, _MOST_MAPS_IN_A_COURSE if is_course else _MOST_MAPS)
    choices = {
        f"{name}: " * is_course + in_words(key): _text(value)
        for name, fit in decoders.items()
        for key, value in (fit.get("summary") or {}).items()
    }
    section.facts(choices, folded="What calibration chose" * is_course)


def _add_patterns(section: Section, title: str, patterns: dict[str, dict[str, float]], most: int) -> None:
    maps = [(name, known) for name, weights in patterns.items() if (known := mappable(weights.items()))]
    if not maps:
        section.text(
            f"{title} are not drawn, because that needs {FEWEST_ELECTRODES} electrodes with 10-05 names."
        )
        return
    pictures = [(name, topomap(weights, max(map(abs, weights.values())))) for name, weights in maps[:most]]
    caption = f"The first {most} of {len(maps)}. run.json has them all." if len(maps) > most else ""
    section.gallery(title, caption, pictures, ("negative", "positive"), wide=most > _MOST_MAPS_IN_A_COURSE)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return listed([f"{key} {_text(item)}" for key, item in value.items()], 30) or "none"
    if isinstance(value, list | tuple):
        return listed([_text(item) for item in value], 30) or "none"
    # A threshold of 0.9997 is not 1.
    return f"{value:.6g}" if isinstance(value, float) and 0.99 < value < 1 else number(value)
