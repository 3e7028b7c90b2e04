"""What a training session has done so far. It is saved after every trial, so that the session can resume."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import AwareDatetime, Field

from gaitloop.core.errors import GaitloopError
from gaitloop.core.event_log import EventLog, IssuedCommand, LogMessage
from gaitloop.core.files.formats import VERSIONS, migrate
from gaitloop.core.settings import Settings
from gaitloop.core.task import Task
from gaitloop.scenarios.command_gate import silence_of
from gaitloop.scenarios.experiments.run_folder import RESULTS, load_session, read_json, write_json
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scoring.confidence_intervals import Score
from gaitloop.scenarios.scoring.scores import score_task

PROGRESS_FILE, MODEL_FILE, SUMMARY_FILE = "training.json", "decoder.model", "summary.html"

Phase = Literal["open", "closed"]


class Schedule(Settings):
    participant: str = Field("", max_length=100)
    """A code. Sessions with the same one, in neighbouring folders, are plotted together."""
    check: float = Field(10.0, ge=1, le=3600)
    """Least seconds of the signal check."""
    block: int = Field(5, ge=1)
    """Trials between breaks."""
    rest: float = Field(30.0, ge=0, le=3600)
    """Least seconds of a break."""
    refit: bool = False
    """Fit again, on all trials so far, between closed-loop blocks."""


class Trial(Settings):
    """A completed trial, on the time axis of its session part."""

    phase: Phase
    part: int = Field(ge=1, serialization_alias="sitting")
    start: float
    end: float
    scores: dict[str, Score] = Field(default_factory=dict)


class Fit(Settings):
    trials: int = Field(ge=1)
    """It was fitted to the session's first so many."""
    decoder: str
    cross_validated: Score | None = None
    """Balanced accuracy, leaving out one open-loop trial at a time."""


class TrainingProgress(Settings):
    format_version: int = VERSIONS["training"]
    started: AwareDatetime
    data: Literal["synthetic", "lsl"]
    scenario: dict[str, Any]
    seed: int
    subject_basis: dict[str, Any] | None = None
    """What a synthetic subject rests on. An earlier release did not store it."""
    schedule: Schedule
    channels: tuple[str, ...]
    rate: float
    open_trials: int
    closed_trials: int
    parts: int = Field(1, serialization_alias="sittings")
    """The number of session parts. Each resumption is a new one."""
    pauses: int = 0
    poor_channels: dict[str, str] = Field(default_factory=dict)
    """At the end of the latest signal check."""
    trials: tuple[Trial, ...] = ()
    fits: tuple[Fit, ...] = ()
    closed_loop: dict[str, Score] = Field(default_factory=dict)
    """Over all closed-loop time of all session parts, that of abandoned trials included."""

    def done(self, phase: Phase) -> int:
        return sum(trial.phase == phase for trial in self.trials)

    def has_fit(self, decoder: str, trials: int) -> bool:
        return any((fit.decoder, fit.trials) == (decoder, trials) for fit in self.fits)

    @property
    def is_complete(self) -> bool:
        return self.done("closed") >= self.closed_trials

    @property
    def cross_validated(self) -> Score | None:
        return next((fit.cross_validated for fit in reversed(self.fits) if fit.cross_validated), None)

    def saved(self, folder: Path, **changes: Any) -> Self:
        progress = self.model_copy(update=changes)
        write_json(folder / PROGRESS_FILE, progress.model_dump(mode="json"))
        return progress


def read_progress(folder: Path) -> TrainingProgress:
    path = folder / PROGRESS_FILE
    if not path.is_file():
        raise GaitloopError(
            f"{folder} holds no {PROGRESS_FILE}, so there is no session to resume. Leave out `resume`."
        )
    return TrainingProgress.parse(migrate("training", read_json(path), path), str(path))


def participant_sessions(folder: Path, progress: TrainingProgress) -> list[tuple[str, TrainingProgress]]:
    """This participant's sessions in the folders beside this one, by name, oldest first."""
    folder, name = folder.resolve(), progress.schedule.participant.strip().casefold()
    days = [(folder.name, progress)]
    for path in folder.parent.glob(f"*/{PROGRESS_FILE}") if name else ():
        with suppress(GaitloopError, OSError):
            other = read_progress(path.parent)
            is_same = (other.schedule.participant.strip().casefold(), other.data) == (name, progress.data)
            if is_same and path.parent.resolve() != folder:
                days.append((path.parent.name, other))
    return sorted(days, key=lambda day: (day[1].started, day[0]))


def stored_parts(folder: Path, progress: TrainingProgress, last: int) -> dict[int, Session]:
    """Up to number `last`, those that completed a trial."""
    numbers = sorted({trial.part for trial in progress.trials if trial.part <= last})
    folders = {number: _part_folder(folder, number) for number in numbers}
    # Only the newest may still lie in the session's own folder.
    return {
        number: load_session(folder if number == progress.parts and not part_folder.exists() else part_folder)
        for number, part_folder in folders.items()
    }


def archive_part(folder: Path, number: int) -> None:
    """Move the folder's run into a run folder of its own, to make room for the next."""
    part_folder = _part_folder(folder, number)
    part_folder.mkdir(exist_ok=True)
    for name in RESULTS:
        if (folder / name).exists() and not (part_folder / name).exists():
            (folder / name).replace(part_folder / name)


def clear_session(folder: Path) -> None:
    """Remove what an earlier session wrote beside its run. Other files stay."""
    for name in (PROGRESS_FILE, MODEL_FILE, SUMMARY_FILE):
        (folder / name).unlink(missing_ok=True)
    for part_folder in folder.glob("sitting-*/"):
        for name in RESULTS:
            (part_folder / name).unlink(missing_ok=True)
        with suppress(OSError):
            part_folder.rmdir()


def score_closed_loop(task: Task, event_logs: Sequence[EventLog]) -> dict[str, Any]:
    """`score_task` of the session parts, end to end. Whatever a part left open ends with it."""
    whole = EventLog()
    for event_log in event_logs:
        end = event_log.duration
        events = [replace(event, duration=min(event.end, end) - event.onset) for event in event_log.events]
        of_part = EventLog(
            [event for event in events if event.onset < end], event_log.decisions, duration=end
        )
        of_part.commands = [*event_log.commands, IssuedCommand(end, task.name, task.idle, by_decoder=False)]
        of_part.messages = [
            LogMessage(edge, "listening", name)
            for name in (task.name, silence_of(task.name))
            for span in event_log.listening(name)
            for edge in span
        ]
        whole.extend(of_part)
    return score_task(task, whole)


def _part_folder(folder: Path, number: int) -> Path:
    return folder / f"sitting-{number}"
