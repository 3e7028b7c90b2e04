"""The one loop. Only the source, the body, the view and the clock change."""

import time as wall
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Protocol

from gaitloop.core.body import BodyState
from gaitloop.core.event_log import Entry, Journal, Note
from gaitloop.core.interfaces import TICK, Body, Source, Subject
from gaitloop.core.presentation import ViewEvent
from gaitloop.core.signals import Block
from gaitloop.core.world import World
from gaitloop.scenarios.loop import scripts
from gaitloop.scenarios.loop.clocks import VirtualClock, WallClock
from gaitloop.scenarios.loop.command_gate import Dispatcher
from gaitloop.scenarios.loop.online_decoder import DecoderError, Pilot, answers_when_asked
from gaitloop.scenarios.marker_labels import Labeller
from gaitloop.scenarios.paradigm import paradigm_class
from gaitloop.scenarios.scenario import Scenario
from gaitloop.scenarios.trial_context import Stage
from gaitloop.sim.supervisor import WATCHDOG

_LONGEST_STALL, _LONGEST_SILENCE = 12.0, 120.0
"""Seconds. Past them, a protocol of so many trials might never end."""
_TICKS_BETWEEN_DISTANCES = 5
_TICKS_BETWEEN_PROGRESS = 50


class Observer(Protocol):
    """Anything that follows a run: a file, LSL outlets, a view."""

    def note(self, entry: Entry) -> None: ...

    def tick(self, body: BodyState, block: Block) -> None: ...


class Loop:
    """Set `script`, and `fly` some pilots to close the loop; then `run`, or `step` one tick at a time.

    `subject` is the synthetic person behind `source`, if there is one.
    """

    def __init__(
        self,
        scenario: Scenario,
        source: Source,
        body: Body,
        *,
        subject: Subject | None = None,
        seed: int = 0,
        session: int = 0,
        cued: bool = True,
        realtime: bool = False,
    ) -> None:
        self.scenario, self.source = scenario, source
        self.journal = Journal()
        self.observers: list[Observer] = []
        self.stage = Stage(body, subject, self.log, seed, session, scenario.body.speed)
        self.paradigms = [
            paradigm_class(part.kind)(self.stage, part.own_task(cued), part.protocol_settings())
            for part in scenario.split()
        ]
        self.script: Iterator[None] = iter(())
        self.prompts: deque[str] = deque(maxlen=8)
        self.labeller: Labeller | None = None
        """Set when the source's markers are the ground truth."""
        self.inputs: list[Callable[[], Sequence[ViewEvent]]] = []
        self.keys: dict[str, Callable[[], object]] = {"escape": self.end, "space": self.toggle_halt}
        self.ended_by_operator = False
        self.is_timed = realtime
        """Whether the wall clock's time counts. Without it a run is the same on any machine."""
        self._clock = WallClock() if realtime else VirtualClock()
        self._dispatcher: Dispatcher | None = None
        self._standing = body.state
        self._ticks = self._expected = 0
        self._trials: int | None = None
        self._world: World | None = None
        self._intent = ""
        self._halted = self._quiet = False
        self._alive_at = self._unhindered_at = 0.0

    def follow_protocol(self, trials: int | None) -> None:
        self._trials = trials
        self.script = scripts.trials(self.stage, self.paradigms, self.scenario.protocol_settings(), trials)

    def follow_prompts(self) -> None:
        self.script = scripts.prompted(self.stage, self.paradigms, self.prompts)

    def fly(self, pilots: Sequence[Pilot]) -> None:
        """Hand the body to these pilots, or with none, back to the protocol."""
        if self._dispatcher:
            self._dispatcher.close()
        paradigms = {paradigm.task.name: paradigm for paradigm in self.paradigms}
        self._dispatcher = Dispatcher(self.stage, pilots, paradigms, self.scenario.delay) if pilots else None
        self.stage.closed_loop = bool(pilots)

    def log(self, entry: Entry) -> None:
        self.journal.add(entry)
        for observer in self.observers:
            observer.note(entry)

    def end(self) -> None:
        self.ended_by_operator = True

    def toggle_halt(self) -> None:
        self._halted = not self._halted
        self.stage.move("halt" if self._halted else "resume", origin="operator")

    def run(self, duration: float | None = None, on_share: Callable[[float], None] | None = None) -> None:
        """Go on until the duration is reached, the script or the source ends, or the operator ends it."""
        while (duration is None or self.stage.time < duration - TICK / 2) and self.step() is not None:
            if on_share and self._ticks % _TICKS_BETWEEN_PROGRESS == 0:
                by_trials = self.stage.trials_done / self._trials if self._trials else 0.0
                on_share(self.stage.time / duration if duration else by_trials)

    def step(self) -> Block | None:
        """One tick. Returns its samples, or None when the run is over."""
        stage = self.stage
        if self.ended_by_operator or next(self.script, StopIteration) is StopIteration:
            return None
        self._move_body()
        behind = self._clock.wait_until(stage.time)
        block = self.source.read(stage.time)
        if block is None:
            return None
        self.journal.duration = stage.time
        self._take_in(block)
        alive = self._decode(self._dispatcher, block, behind) if self._dispatcher else True
        self._watch(alive and block.eeg.shape[1] > 0)
        for poll in self.inputs:
            for event in poll():
                self._take_input(event, block.lag)
        self._log_verdicts()
        for observer in self.observers:
            observer.tick(stage.body, block)
        return block

    def wind_down(self, patience: float = 0.0) -> None:
        """Take the body from its pilots and stop it. Go on until it stands, for up to `patience` seconds."""
        stage = self.stage
        self.fly([])
        stage.wearer.wish = "stand"
        if stage.body.mode in ("walking", "turning"):
            stage.move("stop", origin="watchdog" if patience else "protocol")
        self._log_verdicts()
        self.script = stage.wait_for(lambda: stage.body.mode == "standing", patience)
        was_ended, self.ended_by_operator = self.ended_by_operator, False
        self.run()
        self.ended_by_operator |= was_ended

    def _decode(self, dispatcher: Dispatcher, block: Block, behind: float) -> bool:
        decisions, began = len(self.journal.decisions), wall.perf_counter()
        alive = dispatcher.push(block)
        took = wall.perf_counter() - began if self.is_timed else 0.0
        if len(self.journal.decisions) > decisions and (self.is_timed or self.scenario.faults):
            newest = (block.start + block.eeg.shape[1]) / self.source.info.rate
            within_tick = max(0.0, newest - self.journal.decisions[-1].time)
            took = max(took, dispatcher.backlog())
            self.log(Note(self.stage.time, "latency", value=block.lag + behind + within_tick + took))
        if took > TICK:
            self.log(Note(self.stage.time, "overrun", value=took))
        return alive

    def _log_verdicts(self) -> None:
        for verdict in self.stage.supervisor.drain():
            self.log(verdict)
            if self._dispatcher:
                self._dispatcher.hear(verdict)

    def _move_body(self) -> None:
        stage = self.stage
        if stage.corridor.world is not self._world:
            self._world = stage.corridor.world
            stage.plant.enter(self._world)
            self.log(Note(stage.time, "world", value=self._world))
        stage.wearer.act(stage.body, may_walk=not stage.held)
        state = stage.body = stage.supervisor.step()
        self._ticks += 1
        stage.time = round(self._ticks * TICK, 6)
        for event in state.events:
            self.log(event)
            if event.kind in ("fall", "collision") and self._dispatcher:
                self._dispatcher.release()
        if self._ticks % _TICKS_BETWEEN_DISTANCES == 0:
            self.journal.distance.append((stage.time, state.distance))
        if stage.subject:
            stage.subject.feel(state if stage.rides else replace(self._standing, time=state.time))

    def _take_in(self, block: Block) -> None:
        stage = self.stage
        if block.eeg.shape[1]:
            if (lost := block.start - self._expected) > 0:
                self.log(Note(stage.time, "trouble", "Samples were lost", lost))
            self._expected = block.start + block.eeg.shape[1]
        if stage.subject and stage.subject.intent != self._intent:
            self._intent = stage.subject.intent
            self.log(Note(stage.time, "intent", self._intent))
        for event in map(self.labeller, block.markers) if self.labeller else ():
            self.log(event)
            tasks = (paradigm.task for paradigm in self.paradigms)
            stage.asked |= {
                task.name for task in tasks if answers_when_asked(task) and event.label in task.labels
            }

    def _watch(self, alive: bool) -> None:
        stage = self.stage
        if alive:
            self._alive_at = stage.time
            stage.supervisor.heartbeat(stage.body.time)
        quiet = stage.time - self._alive_at >= WATCHDOG - 1e-6
        if quiet and not self._quiet:
            self.log(Note(stage.time, "trouble", "The stream or the decoder went quiet"))
        self._quiet = quiet
        stage.held = quiet or self._halted
        if self._trials and stage.time - self._alive_at > _LONGEST_SILENCE:
            raise DecoderError(f"The stream or the decoder was quiet for {_LONGEST_SILENCE:g} s.")
        if stage.wearer.wish != "walk" or stage.held or not stage.closed_loop or stage.is_under_way():
            self._unhindered_at, stage.overruled = stage.time, False
        elif not stage.overruled and stage.time - self._unhindered_at > _LONGEST_STALL:
            stage.overruled = True
            self.log(Note(stage.time, "trouble", "False commands stalled the walk, and were overruled"))

    def _take_input(self, event: ViewEvent, lag: float) -> None:
        stage = self.stage
        if event.kind == "closed":
            self.end()
        elif event.kind == "cue_shown" and event.value == stage.words:
            stage.shown_at = stage.time + lag - (wall.monotonic() - event.stamp)
        elif event.kind == "key" and event.value in self.keys:
            self.keys[event.value]()
