"""The EEG around the events: averaged potentials, spectra and ERD."""

from collections.abc import Sequence

from gaitloop.report.epochs import MOST_EPOCHS, EpochCutter
from gaitloop.report.formatting import listed
from gaitloop.report.page import Section
from gaitloop.report.sections.erd import add_erd
from gaitloop.report.sections.potentials import add_potentials
from gaitloop.report.task_record import TaskRecord, gaps
from gaitloop.scenarios.experiments.session import Session

_POTENTIALS_BELOW = 5.0
"""Hz. A task whose band starts lower looks for a potential."""
_LOWEST_RATE = 20.0


def add_signals(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    if session.recording is None or session.recording.rate < _LOWEST_RATE:
        return
    borders = [(fold["start_s"],) * 2 for fold in session.metrics.get("folds", ())]
    cutter, is_course = EpochCutter(session.recording, [*gaps(session), *borders]), len(records) > 1
    reference = "average" if cutter.is_referenced else "recorded"
    section.intro = (
        f"This session's EEG with the {reference} reference, from up to {MOST_EPOCHS} events per label. Bad "
        "channels and gaps are left out, but nothing else is cleaned: what follows a step, a stop or a blink "
        "may be artifact. These analyses are non-causal, unlike the decoders."
    )
    for record in records:
        task = record.task
        has_potential = task.kind == "event" and task.band[0] < _POTENTIALS_BELOW
        if has_potential:
            add_potentials(section, record, cutter, is_course)
        if not has_potential or not (task.is_evoked or is_course):
            add_erd(section, record, cutter, is_course)
    if all(block["kind"] == "left out" for block in section.blocks):
        section.intro = ""
    if bad := cutter.bad_channels():
        section.text(
            f"Flat, railed, loose or not finite for a quarter of the session or more: {listed(bad, 16)}."
        )
