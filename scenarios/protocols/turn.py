"""Turns of 45 degrees at the corridor's bends, after Quiles et al. 2022."""

import math

from pydantic import Field

from gaitloop.scenarios.paradigm import Interval, Paradigm, ProtocolSettings
from gaitloop.scenarios.trial_context import PREPARATION_TIME, Script

_TURN_BEGINS_BEFORE_CORNER = 0.4
_TOO_LATE_TO_UNDO = 1.5


class TurnSettings(ProtocolSettings):
    interval: Interval = (8.0, 10.0)
    """Seconds of straight walking before each turn."""
    angle: float = Field(45.0, ge=35, le=90)
    """Degrees."""
    two_phase: bool = False
    """The study's online test: a false command ends the repetition, and its turn is then not decoded."""


class TurnParadigm(Paradigm[TurnSettings]):
    settings_class = TurnSettings
    labels = ("walk", "turn")
    _side = 0
    _pair_is_open = False
    _onset = math.inf
    _commanded_at: float | None = None
    _was_forced = False

    def extend_corridor(self) -> None:
        # Sides come in pairs, which balances them and keeps the corridor from crossing itself.
        self._side = -self._side if self._pair_is_open else int(self.random.choice((-1, 1)))
        self._pair_is_open = not self._pair_is_open
        self._add_bend(self.random.uniform(*self.settings.interval) + self.task.recovery, self._side)

    def trial(self) -> Script:
        context = self.context
        yield from context.start_walking()
        since = context.time
        self._was_forced = False
        context.gate.enabled.add(self.task.name)
        walk = self.settings.interval[1]
        yield from context.wait_for_body(lambda: self._seconds_to_turn() <= PREPARATION_TIME, walk)
        yield from self._turn(since)

    def abandon(self) -> None:
        self.context.count("turns_missed")

    def trigger(self, label: str) -> Script:
        if label != self.task.idle:
            context = self.context
            side = {"left": 1, "right": -1}.get(label) or int(self.random.choice((-1, 1)))
            self._add_bend(PREPARATION_TIME + _TURN_BEGINS_BEFORE_CORNER / context.walking_speed, side)
            yield from self._turn(context.time)
            context.gate.enabled.add(self.task.name)

    def accepts_commands(self) -> bool:
        return super().accepts_commands() and not self.context.corridor.at_junction

    def on_command(self, label: str) -> None:
        context = self.context
        if context.corridor.at_junction:
            # A delayed command must not take away the junction that a later trial of a course waits for.
            return
        if context.corridor.bend is None:
            # A replayed recording has no route, so the corridor bends where the command falls.
            self._side = -self._side or 1
            self._add_bend(_TURN_BEGINS_BEFORE_CORNER / context.walking_speed, self._side)
            self._take_bend(by_decoder=True)
            return
        is_false = context.time < self._onset + self.task.tolerance[0] - 1e-6
        if is_false:
            self._was_forced = True
            context.count("turns_forced")
        if is_false and self.settings.two_phase:
            context.gate.enabled.discard(self.task.name)
        elif self._onset - context.time > _TOO_LATE_TO_UNDO:
            context.move("turn", context.corridor.bend, "decoder")
        else:
            self._commanded_at = context.time
            self._take_bend(by_decoder=True)

    def _turn(self, idle_since: float) -> Script:
        context = self.context
        bend = context.corridor.bend or 0.0
        side = "left" if bend > 0 else "right"
        onset = self._onset = context.plan_movement(side, context.time + PREPARATION_TIME, abs(bend))
        self._commanded_at = None
        self.mark_lead_in(idle_since, onset)
        context.mark("turn", onset)
        context.mark(f"side:{side}", onset)
        yield from context.wait_until(onset)
        context.show_text(f"Turn {side}")
        self._count_outcome(onset)
        if self._commanded_at is None:
            self._take_bend(by_decoder=False)
        self._onset = math.inf
        yield from context.wait(self.task.recovery)
        context.show_text("")

    def _count_outcome(self, onset: float) -> None:
        context = self.context
        lead = math.inf if self._commanded_at is None else onset - self._commanded_at
        in_time = lead <= -self.task.tolerance[0] + 1e-6
        context.count("turns_forced", False)
        context.count("turns_missed", self._commanded_at is None)
        if self.settings.two_phase:
            context.count("first_phases_passed", not self._was_forced)
            context.count("second_phases_passed", in_time and not self._was_forced)
        if in_time:
            context.measure("anticipation_s", lead)

    def _take_bend(self, by_decoder: bool) -> None:
        context = self.context
        angle = context.corridor.bend or 0.0
        if self._onset < math.inf:
            context.gate.enabled.discard(self.task.name)
        context.corridor.pass_corner()
        # If the body is busy and refuses, the wearer makes the turn on finding themselves off course.
        context.move("turn", angle, "decoder" if by_decoder else "person")

    def _add_bend(self, seconds: float, side: int) -> None:
        angle = side * math.radians(self.settings.angle)
        self.context.corridor.add_bend(self.context.state, seconds * self.context.walking_speed, angle)

    def _seconds_to_turn(self) -> float:
        context = self.context
        return (
            context.corridor.to_corner(context.state) - _TURN_BEGINS_BEFORE_CORNER
        ) / context.walking_speed
