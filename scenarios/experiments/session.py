"""A finished run or evaluation: what was asked, what happened and how it scored."""

import platform
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.body import BodyEvent
from gaitloop.core.event_log import EventLog, LogEntry, time_of
from gaitloop.core.files.formats import VERSIONS
from gaitloop.core.presentation import Frame
from gaitloop.core.recording import Recording
from gaitloop.core.signals import samples_before
from gaitloop.core.task import Task
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.loop import log_format
from gaitloop.scenarios.loop.frames import FrameBuilder
from gaitloop.scenarios.scoring.metrics import Metrics
from gaitloop.scenarios.subject_basis import subject_basis

_LIBRARIES = (
    "gaitloop numpy scipy scikit-learn pyriemann mne numba pybullet mujoco pylsl panda3d torch skorch "
    "braindecode"
)


@dataclass(frozen=True)
class BodyTrace:
    """The body, once a tick."""

    times: NDArray
    rows: NDArray
    """(ticks, log_format.BODY_CHANNELS)."""

    def __getitem__(self, channel: str) -> NDArray:
        return self.rows[:, list(log_format.BODY_CHANNELS).index(channel)]


@dataclass
class Session:
    info: dict[str, Any]
    """The content of run.json."""
    event_log: EventLog
    metrics: Metrics
    recording: Recording | None = None
    body: BodyTrace | None = None

    @property
    def tasks(self) -> list[Task]:
        return [Task.parse(task, "run.json") for task in self.info["tasks"]]

    def frames(self, start: float = 0.0, stop: float = np.inf) -> Iterator[Frame]:
        """The run again, one frame a tick."""
        if self.body is None:
            return
        event_log, frame_builder, recording = self.event_log, FrameBuilder(self.tasks), self.recording
        everything: list[LogEntry] = [
            *event_log.messages,
            *event_log.decisions,
            *event_log.command_results,
            *event_log.body_events,
        ]
        entries, shown = deque(sorted(everything, key=time_of)), 0
        for time, row in zip(self.body.times.tolist(), self.body.rows, strict=True):
            if time > stop + 1e-6:
                return
            happened = []
            while entries and time_of(entries[0]) <= time + 1e-6:
                happened.append(entries.popleft())
                frame_builder.on_entry(happened[-1])
            first, shown = shown, samples_before(time, recording.rate) if recording else 0
            state = log_format.body_state(row, time, tuple(e for e in happened if isinstance(e, BodyEvent)))
            frame = frame_builder.frame(state, recording.eeg[:, first:shown] if recording else None)
            if time >= start:
                yield frame


def describe(experiment: Experiment, tasks: Sequence[Task], kind: str, is_synthetic: bool) -> dict[str, Any]:
    """What run.json says of every run, before it starts."""
    scenario = experiment.scenario
    settings = scenario.model_dump(mode="json")
    settings["protocol"] = {"kind": scenario.kind, **scenario.protocol_settings().model_dump(mode="json")}
    settings["decoder"] = {**settings["decoder"], "name": experiment.decoder_name}
    return {
        "format_version": VERSIONS["run"],
        "kind": kind,
        "status": "running",
        "reason": "",
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "scenario": scenario.name,
        "decoder": experiment.decoder_name,
        "subject": scenario.subject_name,
        "subject_basis": subject_basis(scenario, experiment.background is not None) if is_synthetic else None,
        "real_background": experiment.background is not None,
        "seed": experiment.seed,
        "settings": settings,
        "subject_settings": scenario.subject_settings().model_dump(mode="json"),
        "tasks": [task.model_dump(mode="json") for task in tasks],
        "versions": _versions(),
    }


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES.split():
        for found in metadata.distributions(name=name):
            versions.setdefault(name, found.version)
    return versions
