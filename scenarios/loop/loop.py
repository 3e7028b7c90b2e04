"""The one loop. Only the source, the body, the view and the clock change."""

import time as wall
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from gaitloop.core.body import BodyState, Command, CommandResult
from gaitloop.core.event_log import EventLog, LogEntry, LogMessage
from gaitloop.core.interfaces import TICK, Body, Source, Subject
from gaitloop.core.presentation import ViewEvent
from gaitloop.core.recording import Event
from gaitloop.core.signals import Block
from gaitloop.core.world import World
from gaitloop.scenarios.command_gate import CommandGate
from gaitloop.scenarios.loop import scripts
from gaitloop.scenarios.loop.clocks import VirtualClock, WallClock
from gaitloop.scenarios.loop.online_decoder import DecoderError, OnlineDecoder, connect
from gaitloop.scenarios.paradigm import Paradigm, paradigm_class
from gaitloop.scenarios.scenario import Scenario
from gaitloop.scenarios.trial_context import TrialContext
from gaitloop.sim.supervisor import WATCHDOG

_LONGEST_SILENCE = 120.0
"""Seconds. With a longer one, a protocol of so many trials might never end."""
_ENDS_WALKING = ("stop", "emergency_stop", "halt", "recovery_step", "harness")
_TICKS_BETWEEN_DISTANCES = 5
_TICKS_BETWEEN_PROGRESS = 50


class Observer:
    """Anything that follows a run: a file, LSL outlets, a view. By default it ignores everything."""

    def on_entry(self, entry: LogEntry) -> None: ...

    def on_tick(self, body: BodyState, block: Block) -> None: ...


class Loop:
    """Set `script`, and attach decoders to close the loop. Then `run`, or `step` one tick at a time.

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
        self.event_log = EventLog()
        self.observers: list[Observer] = []
        self.gate = CommandGate(self.log, scenario.delay, scenario.device.restart_time)
        self.context = TrialContext(
            body, subject, self.log, self.gate, seed, session, scenario.body.speed, scenario.device
        )
        self.paradigms = [
            paradigm_class(part.kind)(self.context, part.single_task(cued), part.protocol_settings())
            for part in scenario.split()
        ]
        self.script: Iterator[None] = iter(())
        self.requests: deque[str] = deque(maxlen=8)
        self.marker_map: Callable[[Event], Event] | None = None
        """Set when the source's markers are the ground truth."""
        self.inputs: list[Callable[[], Sequence[ViewEvent]]] = []
        self.keys: dict[str, Callable[[], object]] = {"escape": self.end, "space": self.toggle_halt}
        self.ended_by_operator = False
        self.is_timed = realtime
        """Whether the wall clock's time counts. Without it a run is the same on any machine."""
        self._clock = WallClock() if realtime else VirtualClock()
        self._decoders: list[tuple[OnlineDecoder, Paradigm]] = []
        self._standing = body.state
        self._ticks = self._expected = 0
        self._trials: int | None = None
        self._world: World | None = None
        self._intent = ""
        self._halted = self._quiet = False
        self._alive_at = self._behind = 0.0

    def follow_protocol(self, trials: int | None) -> None:
        self._trials = trials
        self.script = scripts.trials(self.context, self.paradigms, self.scenario.protocol_settings(), trials)

    def follow_requests(self) -> None:
        self.script = scripts.on_request(self.context, self.paradigms, self.requests)

    def attach(self, decoders: Sequence[OnlineDecoder]) -> None:
        """Close the loop with these decoders, or with none, open it. Safety commands go first."""
        self._release()
        connect(decoders, self.source.info)
        paradigms = {paradigm.task.name: paradigm for paradigm in self.paradigms}
        pairs = [(decoder, paradigms[decoder.task.name]) for decoder in decoders]
        self._decoders = sorted(pairs, key=lambda pair: not pair[1].is_safety)
        self.gate.attach([decoder.task for decoder, _ in self._decoders], self.context.time)
        self.context.closed_loop = bool(decoders)

    def log(self, entry: LogEntry) -> None:
        self.event_log.add(entry)
        for observer in self.observers:
            observer.on_entry(entry)

    def end(self) -> None:
        self.ended_by_operator = True

    def toggle_halt(self) -> None:
        self._halted = not self._halted
        self.context.move("halt" if self._halted else "resume", origin="operator")

    def run(self, duration: float | None = None, on_share: Callable[[float], None] | None = None) -> None:
        """Continue until the duration is reached, the script or the source ends, or the operator ends it."""
        while (duration is None or self.context.time < duration - TICK / 2) and self.step() is not None:
            if on_share and self._ticks % _TICKS_BETWEEN_PROGRESS == 0:
                by_trials = self.context.trials_done / self._trials if self._trials else 0.0
                on_share(self.context.time / duration if duration else by_trials)

    def step(self) -> Block | None:
        """One tick. Returns its samples, or None when the run is over."""
        if (block := self.sense()) is not None:
            self.act(block)
        return block

    def sense(self) -> Block | None:
        """The first half of a tick: the body moves, and the source gives its samples."""
        context = self.context
        if self.ended_by_operator or next(self.script, StopIteration) is StopIteration:
            return None
        self._move_body()
        self._behind = self._clock.wait_until(context.time)
        block = self.source.read(context.time)
        if block is None:
            return None
        self.event_log.duration = context.time
        self._log_block(block)
        return block

    def act(self, block: Block) -> None:
        """The second half: the decoders get the samples, and their commands go to the body."""
        context = self.context
        alive = self._decode(block, self._behind) if self._decoders else True
        self._watchdog(alive and block.eeg.shape[1] > 0)
        for poll in self.inputs:
            for event in poll():
                self._on_view_event(event, block.lag)
        self._log_command_results()
        for observer in self.observers:
            observer.on_tick(context.state, block)

    def log_outside_stop(self, stop: Command) -> None:
        """The body was stopped while the loop hung."""
        self.log(LogMessage(self.context.time, "trouble", "The loop hung, so the body was stopped"))
        self.log(CommandResult(stop))
        self.context.device.drop_all()  # or a slow start would go on
        self._release()

    def shut_down(self, timeout: float = 0.0) -> None:
        """Detach the decoders and stop the body. Continue until it stands, for up to `timeout` seconds."""
        context = self.context
        self.attach([])
        context.wearer.goal = "stand"
        if context.commanded_mode in ("walking", "turning") or (timeout and context.device.is_busy):
            context.move("stop", origin="watchdog" if timeout else "protocol")
        self._log_command_results()
        self.script = context.wait_for(lambda: context.state.mode == "standing", timeout)
        was_ended, self.ended_by_operator = self.ended_by_operator, False
        self.run()
        self.ended_by_operator |= was_ended

    def _decode(self, block: Block, behind: float) -> bool:
        """Decode a block and act on it. Returns whether every decoder keeps up."""
        decisions, began, time = len(self.event_log.decisions), wall.perf_counter(), self.context.time
        for decoder, paradigm in self._decoders:
            commands = decoder.push(block, time, self.log)
            for label in self.gate.push(
                decoder.task, commands, decoder.latest, time, paradigm.accepts_commands()
            ):
                paradigm.on_command(label)
        took = wall.perf_counter() - began if self.is_timed else 0.0
        if len(self.event_log.decisions) > decisions and (self.is_timed or self.scenario.faults):
            newest = (block.start + block.eeg.shape[1]) / self.source.info.rate
            within_tick = max(0.0, newest - self.event_log.decisions[-1].time)
            took = max(took, *(decoder.backlog(time) for decoder, _ in self._decoders))
            self.log(LogMessage(time, "latency", value=block.lag + behind + within_tick + took))
        if took > TICK:
            self.log(LogMessage(time, "overrun", value=took))
        return all(decoder.is_alive(time) for decoder, _ in self._decoders)

    def _log_command_results(self) -> None:
        for result in self.context.supervisor.drain():
            self.log(result)
            is_decoders_stop = (result.command.origin, result.command.action) == ("decoder", "stop")
            if result.accepted and result.command.action in _ENDS_WALKING and not is_decoders_stop:
                self._release()

    def _release(self) -> None:
        """After a stop from anywhere but its own rule, a state decoder must command again."""
        self.gate.release(self.context.time)
        for decoder, _ in self._decoders:
            if decoder.task.kind == "state":
                decoder.forget_evidence()

    def _move_body(self) -> None:
        context = self.context
        if context.corridor.world is not self._world:
            self._world = context.corridor.world
            context.body.enter(self._world)
            self.log(LogMessage(context.time, "world", value=self._world))
        context.wearer.act(context.state, may_walk=not self.gate.halted, commanded=context.commanded_mode)
        state = context.state = context.supervisor.step()
        self._ticks += 1
        context.time = round(self._ticks * TICK, 6)
        for event in state.events:
            self.log(event)
            if event.kind in ("fall", "collision"):
                self._release()
        if self._ticks % _TICKS_BETWEEN_DISTANCES == 0:
            self.event_log.distance.append((context.time, state.distance))
        if context.subject:
            context.subject.feel(state if context.is_riding else replace(self._standing, time=state.time))
            context.subject.watch(
                state.time, abs(state.speed), context.closed_loop or not context.moves_on_cue
            )

    def _log_block(self, block: Block) -> None:
        context = self.context
        if block.eeg.shape[1]:
            if (lost := block.start - self._expected) > 0:
                self.log(LogMessage(context.time, "trouble", "Samples were lost", lost))
            self._expected = block.start + block.eeg.shape[1]
        if context.subject and context.subject.intent != self._intent:
            self._intent = context.subject.intent
            self.log(LogMessage(context.time, "intent", self._intent))
        for event in map(self.marker_map, block.markers) if self.marker_map else ():
            self.log(event)
            self.gate.queried |= {
                each.task.name for each in self.paradigms if event.label in each.task.labels
            }

    def _watchdog(self, alive: bool) -> None:
        context = self.context
        if alive:
            self._alive_at = context.time
            context.supervisor.heartbeat(context.state.time)
        quiet = context.time - self._alive_at >= WATCHDOG - 1e-6
        if quiet and not self._quiet:
            self.log(LogMessage(context.time, "trouble", "The stream or the decoder went quiet"))
        self._quiet = quiet
        self.gate.halted, self.gate.paused = quiet or self._halted, self._halted
        if self._trials and context.time - self._alive_at > _LONGEST_SILENCE:
            raise DecoderError(f"The stream or the decoder was quiet for {_LONGEST_SILENCE:g} s.")
        wants_to_walk = context.closed_loop and context.wearer.goal == "walk"
        self.gate.override_if_stalled(wants_to_walk and not context.is_at_speed(), context.time)

    def _on_view_event(self, event: ViewEvent, lag: float) -> None:
        context = self.context
        if event.kind == "closed":
            self.end()
        elif event.kind == "cue_shown" and event.value == context.cue_text:
            context.cue_shown_at = context.time + lag - (wall.perf_counter() - event.stamp)
        elif event.kind == "key" and event.value in self.keys:
            self.keys[event.value]()
