"""The demo's second process: it compiles the physics during calibration, and draws the video in the run."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from gaitloop.api.replay import run_title, write_part
from gaitloop.core.errors import GaitloopError
from gaitloop.core.event_log import TimeSpan
from gaitloop.core.processes.child_process import ChildExit, ChildProcess
from gaitloop.core.processes.connection import Connection
from gaitloop.scenarios.experiments.run_folder import load_session
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scoring.scores import scored_events
from gaitloop.scenarios.trial_context import unreached
from gaitloop.sim.bodies import make_body
from gaitloop.sim.settings import BodySettings

_BEFORE = 0.5  # s
_AFTER = 3.5  # s, in which the body recovers from a slip
_SIZE, _FPS = (960, 540), 20


class DemoWorker:
    """Does one job at a time. Its process starts with the first."""

    def __init__(self) -> None:
        self._child: ChildProcess | None = None
        self.is_busy = False

    def start(self, job: Callable[..., None], *arguments: Any) -> None:
        self._child = self._child or ChildProcess(__name__)
        self._child.send((job, arguments))
        self.is_busy = True

    def wait(self) -> str:
        """Why the job failed, or nothing."""
        if not (self._child and self.is_busy):
            return ""
        outcome, self.is_busy = self._child.receive(), False
        if isinstance(outcome, ChildExit):
            self.close()
            return f"The demo's second process ended {outcome}."
        return str(outcome)

    def close(self) -> None:
        if self._child:
            self._child.close()
        self._child = None


def serve(parent: Connection) -> None:
    while True:
        job, arguments = parent.receive()
        try:
            job(*arguments)
        except GaitloopError as error:
            parent.send(str(error))
        else:
            parent.send("")


def compile_physics(settings: BodySettings) -> None:
    """The first body after an installation compiles its code, which numba then keeps for other processes."""
    make_body("physics", settings).close()


def write_first_lap(folder: Path, caption: str) -> None:
    """The run may still be going on, if its first lap is stored."""
    session = load_session(folder)
    title = f"{run_title(session.info)}, {caption}"
    write_part(folder, session, first_lap(session), title, camera="exoskeleton", size=_SIZE, fps=_FPS)


def first_lap(session: Session) -> TimeSpan:
    """From just before the first command or event, to just after each task has had its first event.

    The cut does not depend on how well the decoders did, and a false command is never cut off at the start.
    """
    log = session.event_log
    starts = [command.time for command in log.commands]
    starts += [each.command.time for each in log.command_results if each.command.action == "walk"]
    ends = []
    for task in session.tasks:
        events = [event for event in scored_events(task, log) if event.label != task.idle]
        events += [event for event in log.events if event.label == unreached(task.name)]
        starts += [event.onset for event in events]
        ends.append(min((event.end for event in events), default=log.duration))
    return max(min(starts, default=0.0) - _BEFORE, 0.0), min(max(ends) + _AFTER, log.duration)
