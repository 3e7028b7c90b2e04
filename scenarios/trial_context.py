"""What a paradigm acts on. A trial is a generator that yields once a tick."""

import math
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from gaitloop.core.body import Action, BodyState, Command, CommandResult, Mode, Origin
from gaitloop.core.event_log import LogEntry, LogMessage
from gaitloop.core.interfaces import TICK, Body, Subject
from gaitloop.core.presentation import Stimulus
from gaitloop.core.recording import Event
from gaitloop.core.seeds import generator
from gaitloop.scenarios.command_gate import CommandGate
from gaitloop.scenarios.corridor import Corridor
from gaitloop.scenarios.wearer import Wearer
from gaitloop.sim.device.driver import DeviceDriver
from gaitloop.sim.device.profile import DeviceSettings
from gaitloop.sim.supervisor import Supervisor

Script = Generator[None, None, None]

PREPARATION_TIME = 2.5
"""Seconds by which a movement is foreseen, so that its preparation can come first."""
ABANDONED = "A trial was abandoned, because the body did not get ready"
"""What the event log says each time."""
_FRAME_TIMEOUT = 1.0
_WAIT_BEFORE_SHUTTING_OUT = 30.0  # s
_WAIT_BEFORE_ABANDONING = 180.0
"""Seconds. The longest delay of commands, or an outage that a run survives, must fit in."""
_SLOWEST_PROGRESS = 0.5
"""The share of the set speed at which a planned walk still ends in time."""


class BodyNotReadyError(Exception):
    """The body did not do what a trial waits for, even with no decoder in its way."""


def unreached(task: str) -> str:
    """The marker of an event of this task that never came, because its trial was abandoned."""
    return f"unreached:{task}"


class TrialContext:
    """The body, subject, corridor, cues and command gate of a run, with the steps that trials are made of."""

    def __init__(
        self,
        body: Body,
        subject: Subject | None,
        log: Callable[[LogEntry], None],
        gate: CommandGate,
        seed: int,
        session: int,
        walking_speed: float,
        device: DeviceSettings | None = None,
    ) -> None:
        self.body, self.subject, self.log, self.gate = body, subject, log, gate
        self._seed, self._session = seed, session
        self.device = DeviceDriver(body, device, walking_speed, log)
        self.walking_speed = self.device.speed
        self.supervisor = Supervisor(body, self.device)
        self.corridor = Corridor()
        self.wearer = Wearer(body, self.corridor, self.move)
        self.state: BodyState = body.state
        self.time = 0.0
        self.closed_loop = False
        self.is_riding = True
        """Whether the subject is in the body, and feels its steps."""
        self.moves_on_cue = True
        """Whether in open loop the body does what the cue says."""
        self.cue_text = ""
        self.awaits_frames = False
        """Whether a person reads the cues from a view, so that each begins once it is on screen."""
        self.cue_shown_at: float | None = None
        self.trials_done = 0
        self.last_marked = ""
        """The label of the newest ground truth."""

    @property
    def commanded_mode(self) -> Mode:
        """The body's mode, or with a slow device, the one that it is on its way to."""
        return self.device.commanded_mode(self.state.mode)

    def generator(self, name: str) -> np.random.Generator:
        return generator(self._seed, "protocol", name, self._session)

    def wait(self, seconds: float) -> Script:
        return self.wait_until(self.time + seconds)

    def wait_until(self, moment: float) -> Script:
        while self.time < moment - TICK / 2:
            yield

    def wait_for(self, condition: Callable[[], bool], longest: float) -> Script:
        end = self.time + longest
        while not condition() and self.time < end:
            yield

    def wait_for_body(self, is_ready: Callable[[], bool], walk: float = 0.0) -> Script:
        """Every wait that commands, falls or the watchdog can prolong goes through here, and so ends.

        `walk` is the seconds of walking that it should take at most. When the wait is overdue, the decoders
        are shut out until it is over. If that does not help, it raises `BodyNotReadyError`.
        """
        gate, planned = self.gate, walk / _SLOWEST_PROGRESS + self.device.settings.restart_time
        waited = free_to_move = 0.0
        try:
            while not is_ready():
                waited += TICK * (not gate.paused)
                free_to_move += TICK * (not gate.halted)
                if waited > 2 * planned + _WAIT_BEFORE_ABANDONING:
                    raise BodyNotReadyError
                if free_to_move > planned + _WAIT_BEFORE_SHUTTING_OUT:
                    gate.shut_decoders_out(self.time)
                    self.wearer.is_lost = True
                yield
        finally:
            gate.shut_out = False

    def start_walking(self) -> Script:
        """The wearer starts to walk, with no command from a decoder."""
        self.wearer.goal = "walk"
        if self.commanded_mode == "standing" and not self.gate.halted:
            self.move("walk")
        yield from self.wait_for_body(self.is_at_speed)

    def walk_for(self, seconds: float) -> Script:
        """Walk for so long, and on until the body is up to speed after any false stop."""
        yield from self.wait(seconds)
        yield from self.wait_for_body(self.is_at_speed)

    def stop_walking(self) -> Script:
        self.wearer.goal = "stand"
        if self.commanded_mode == "walking":
            self.move("stop")
        yield from self.wait_for_body(lambda: self.commanded_mode == "standing")

    def is_at_speed(self) -> bool:
        return self.commanded_mode == "walking" and self.state.speed > 0.8 * self.walking_speed

    def move(self, action: Action, value: float = 0.0, origin: Origin = "person") -> CommandResult:
        command = Command(self.time, action, value, origin)
        result = self.supervisor.submit(command)
        if origin == "decoder" and result.accepted and self.subject:
            self.subject.see(command)
        return result

    def show_text(self, text: str) -> None:
        if text != self.cue_text:
            self.cue_text, self.cue_shown_at = text, None
            self.log(LogMessage(self.time, "cue", text))

    def present_cue(self, text: str) -> Generator[None, None, float]:
        """Show a cue, and return the time at which it could be read."""
        is_new = text != self.cue_text
        self.show_text(text)
        if is_new and self.awaits_frames:
            yield from self.wait_for(lambda: self.cue_shown_at is not None, _FRAME_TIMEOUT)
            return self.time if self.cue_shown_at is None else self.cue_shown_at
        return self.time

    def notify(self, kind: Any, due: float | None = None, angle: float = math.pi / 2) -> float | None:
        """Let the synthetic subject notice something, and return when it will act."""
        return self.subject.notice(Stimulus(self.time, kind, due, angle)) if self.subject else None

    def plan_movement(self, movement: str, due: float | None = None, angle: float = math.pi / 2) -> float:
        """The tick at which the subject will begin a movement. A real person is cued at that time."""
        if due is not None:
            due = round(due / TICK) * TICK
        onset = self.notify(movement, due, angle) or due or self.time + PREPARATION_TIME
        return round(round(onset / TICK) * TICK, 6)

    def mark(self, label: str, onset: float, duration: float = 0.0) -> None:
        """Record ground truth."""
        self.last_marked = label
        self.log(Event(round(onset, 6), round(duration, 6), label))

    def count(self, outcome: str, happened: bool = True) -> None:
        if self.closed_loop:
            self.log(LogMessage(self.time, "count", outcome, int(happened)))

    def measure(self, outcome: str, value: float) -> None:
        if self.closed_loop:
            self.log(LogMessage(self.time, "measure", outcome, float(value)))
