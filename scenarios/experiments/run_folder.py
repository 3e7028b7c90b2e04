"""The run folder: making it, writing its small files, and reading it back."""

import csv
import json
import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.event_log import EventLog
from gaitloop.core.files.atomic import atomic_write
from gaitloop.core.files.formats import migrate
from gaitloop.core.files.text import read_text
from gaitloop.core.interfaces import TICK
from gaitloop.core.notices import collected_notes
from gaitloop.core.recording import Event
from gaitloop.scenarios.experiments.session import BodyTrace, Session
from gaitloop.scenarios.loop import log_format
from gaitloop.scenarios.markers.periods import with_durations
from gaitloop.scenarios.scoring.metrics import run_metrics
from gaitloop.streams import markers
from gaitloop.streams.files.xdf import load_streams
from gaitloop.streams.files.xdf_recording import read_xdf
from gaitloop.streams.overrides import NO_OVERRIDES

STREAM = "gaitloop"
RESULTS = (
    "run.json",
    "session.xdf",
    "events.tsv",
    "metrics.json",
    "report.html",
    "video.mp4",
    "results.csv",
    "reproduction.csv",
    "comparisons.csv",
    "sweep.db",
)
_MOST_JSON_BYTES = 100_000_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_out(out: str | Path, overwrite: bool) -> Path:
    """Refuse a folder that holds results or cannot be made, before any work is done."""
    folder = Path(out).expanduser()
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise GaitloopError(f"{nearest} is a file, so no folder can be made there. Choose another `out`.")
    check_writable(nearest)
    if not overwrite and (held := [name for name in RESULTS if (folder / name).exists()]):
        raise GaitloopError(
            f"{folder} already holds results ({held[0]}). Choose another `out`, or add `overwrite=True`."
        )
    return folder


def check_writable(folder: Path) -> None:
    """By trying, since permissions say nothing of a read-only or full disk."""
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        message = f"{folder} cannot be written to ({error.strerror}). Choose another `out`."
        raise GaitloopError(message) from None


def make_folder(folder: Path, overwrite: bool) -> None:
    """Make it, and remove earlier results, so that two runs never mix. Other files stay."""
    # Another command may have taken the folder while this one was calibrating.
    check_out(folder, overwrite)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in RESULTS:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise GaitloopError(f"{folder} could not be made ({error.strerror}). Choose another `out`.") from None


def write_json(path: Path, content: Any) -> None:
    """The old file stays whole if the new one cannot be written."""
    with atomic_write(path) as draft:
        draft.write_text(json.dumps(_plain(content), indent=1) + "\n", encoding="utf-8")


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A .csv or .tsv in which no text can become a spreadsheet's formula."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t" if path.suffix == ".tsv" else ",", lineterminator="\n")
        writer.writerows([_as_text(cell) for cell in row] for row in (header, *rows))


def write_results(folder: Path, session: Session) -> None:
    write_json(folder / "run.json", session.info)
    write_json(folder / "metrics.json", session.metrics)
    event_log = session.event_log
    events = [
        e
        for e in with_durations(event_log.events, session.tasks, event_log.duration)
        if e.onset < event_log.duration
    ]
    rows = ((round(e.onset, 6), round(min(e.end, event_log.duration) - e.onset, 6), e.label) for e in events)
    write_table(folder / "events.tsv", ("onset", "duration", "trial_type"), rows)


def load_session(folder: str | Path) -> Session:
    """A stored run. One that was killed is scored from what session.xdf holds."""
    folder = Path(folder).expanduser()
    if not (folder / "run.json").is_file():
        raise GaitloopError(f"{folder} holds no run.json. Name a folder that `gaitloop.run` wrote.")
    info = migrate("run", read_json(folder / "run.json"), folder)
    if info.get("kind") == "evaluation":
        raise GaitloopError(f"{folder} holds an evaluation, which moved no body. Open its report.html.")
    try:
        session = Session(info, EventLog(), {})
        _read_signals(session, folder / "session.xdf")
        if info["status"] == "running":
            info |= {"status": "cut short", "reason": "The run ended before it could close its files."}
        elif (folder / "metrics.json").is_file():
            session.metrics = read_json(folder / "metrics.json")
        if not session.metrics:
            session.metrics = run_metrics(
                session.tasks, session.event_log, info["can_fall"], info["settings"]["delay"]
            )
    except (KeyError, TypeError, json.JSONDecodeError) as error:
        raise GaitloopError(f"{folder} is damaged: {error!r} in its files. Copy it again.") from error
    return session


def _read_signals(session: Session, path: Path) -> None:
    event_log = session.event_log
    for stream in load_streams(path):
        role = stream["info"]["name"][0].removeprefix(STREAM)
        samples, stamps = stream["time_series"], np.asarray(stream["time_stamps"])
        if role == "-control":
            event_log.events += [
                markers.decode(text, at) for (text,), at in zip(samples, stamps, strict=True)
            ]
        elif role in ("-decisions", "-commands", "-log"):
            for (text,) in samples:
                event_log.add(log_format.decode(text))
        elif role == "-body" and len(stamps):
            session.body = BodyTrace(stamps, samples)
            event_log.duration = round(round(stamps[-1] / TICK) * TICK, 6)
            event_log.distance = list(zip(stamps.tolist(), session.body["distance"].tolist(), strict=True))
        elif not role and len(stamps):
            with collected_notes():  # how gaitloop reads its own file is no news
                recording, _ = read_xdf(path, NO_OVERRIDES, STREAM)
            # A run that began in an outage has its first sample later than time 0.
            missing = round(stamps[0] * recording.rate)
            session.recording = replace(recording, eeg=np.pad(recording.eeg, ((0, 0), (missing, 0)), "edge"))
    if session.recording:
        events: list[Event] = with_durations(event_log.events, session.tasks, event_log.duration)
        session.recording = replace(session.recording, events=events)


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path, _MOST_JSON_BYTES))
    except (json.JSONDecodeError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise GaitloopError(f"{path} is damaged, and holds no JSON object. Copy it again.")
    return content


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell


def _plain(value: Any) -> Any:
    """As strict JSON has it: no arrays, and null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
