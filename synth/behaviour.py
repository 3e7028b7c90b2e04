"""Behaviour: what the person intends, when they act, and how much of their attention is on the task."""

from collections import deque
from functools import partial
from math import exp, inf, isfinite, pi

from gaitloop.core.body import BodyEvent, BodyState, Command
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.interfaces import TICK
from gaitloop.core.presentation import Stimulus
from gaitloop.synth.context import Happening, SynthesisContext

MOVEMENT_LEAD = 2.5
"""Seconds before a movement at which its brain signals may begin."""

_CUES = ("rest", "imagery", "free")
_MOVEMENTS = ("start", "left", "right", "straight")
_ACTIVE = ("imagery", "start", "left", "right", "obstacle", "slip")
_FOLLOW_THROUGH = 0.5  # seconds for which an intent outlasts the body's onset
_SLIP_LASTS = 1.0
_STILL_WELCOME = 1.5  # seconds after an intent in which its command is late but not wrong
_SEEING_AN_OBSTACLE = 0.15
_FATIGUE_STEP = 10.0
_WANTED_BY = {
    "emergency_stop": ("obstacle", "slip"),
    "recovery_step": ("slip",),
    "harness": ("slip",),
    "walk": ("start",),
}


class Mind:
    """It changes only through the stage's agenda, and tells the components of each change as `state`."""

    def __init__(self, context: SynthesisContext) -> None:
        self._context, self._habits = context, context.person.behaviour
        self._timing, self._attention = context.rng("timing"), context.rng("lapses")
        self.cue = ""
        self.walking = self.lapsing = False
        self.fatigue = 0.0
        """0 when fresh; it tends to the `fatigue` setting."""
        self._moving = False
        self._last_cue = 0.0
        self._episode, self._episode_end = "", -inf
        self._distracted_until = -inf
        self._distracted = self._watching = False
        self._lapses: deque[tuple[float, float]] = deque()
        self._lapses_drawn_until = 0.0
        self._recent: dict[str, float] = {}
        context.at(0.0, self._tire)

    @property
    def intent(self) -> str:
        if self._episode:
            return self._episode
        if self.cue == "imagery" and self.lapsing:
            return "lapse"
        return self.cue or ("walk" if self.walking else "rest")

    @property
    def active(self) -> bool:
        """Whether the person is imagining, preparing or reacting."""
        return self.intent in _ACTIVE

    @property
    def engagement(self) -> float:
        """The factor on voluntary task signals, from 0 to 1."""
        habits = self._habits
        left = (1 - habits.feedback_load * self._watching) * (1 - habits.distraction * self._distracted)
        return (1 - self.fatigue) * left

    def notice(self, stimulus: Stimulus) -> float | None:
        habits, time, kind = self._habits, stimulus.time, stimulus.kind
        if not (isfinite(time) and isfinite(stimulus.due or 0.0)):
            raise GaitloopError(f"{stimulus} has a time that is not finite. Give seconds from the start.")
        slowness = exp(habits.reaction_jitter * self._timing.standard_normal())
        if kind in _CUES:
            # A slow reaction to one cue must not overtake a quick one to the next.
            self._last_cue = max(self._last_cue, time + habits.cue_reaction.mean * slowness)
            self._context.at(self._last_cue, partial(self._follow, kind))
            return self._last_cue
        if kind in _MOVEMENTS:
            wait = MOVEMENT_LEAD + self._timing.gamma(2.0, habits.self_paced_wait / 2)
            onset = time + wait if stimulus.due is None else stimulus.due
            size = min(abs(stimulus.angle) / (pi / 2), 1.0) if kind in ("left", "right") else 1.0
            self._announce(Happening(max(time, onset - MOVEMENT_LEAD), kind, onset, size))
            self._intend(kind, max(time, onset - habits.preparation), onset + _FOLLOW_THROUGH)
            return onset
        if kind != "obstacle":
            raise unknown("stimulus", kind, (*_CUES, *_MOVEMENTS, "obstacle"))
        lapse = self._lapse_left(time)
        if self._timing.random() < habits.miss_chance or lapse > 1.0:
            self._context.at(time, lambda _: self._context.record(time, 0.0, "obstacle_missed"))
            return None
        seen = time + lapse
        reaction = seen + max(habits.obstacle_reaction.mean * slowness, _SEEING_AN_OBSTACLE)
        self._announce(Happening(seen, kind, seen))
        self._intend(kind, seen + _SEEING_AN_OBSTACLE, reaction + _FOLLOW_THROUGH)
        return reaction

    def feel(self, body: BodyState) -> None:
        moving = body.cadence > 0
        if moving != self._moving:
            self._moving = moving
            self._context.at(body.time, partial(self._set_walking, moving))
        for event in body.events:
            self._feel_event(event, body)

    def see(self, command: Command) -> None:
        if command.origin == "decoder":
            self._context.at(command.time, partial(self._judge, command))

    def _feel_event(self, event: BodyEvent, body: BodyState) -> None:
        time = max(event.time, body.time - TICK)
        self._announce(Happening(time, event.kind, event.time, event.size, event.side, body.speed))
        if event.kind == "slip":
            self._intend("slip", time, event.time + _SLIP_LASTS)

    def _announce(self, happening: Happening) -> None:
        def happen(_: float) -> None:
            self._context.record(happening.onset, 0.0, happening.kind)
            self._context.tell(happening)

        self._context.at(happening.time, happen)

    def _intend(self, label: str, start: float, end: float) -> None:
        def begin(time: float) -> None:
            self._episode, self._episode_end = label, end
            self._recent[label] = end
            if label == "start" and self.cue != "imagery":
                self.cue = ""
            self._context.at(max(time, end), self._changed)
            self._changed(time)

        self._context.at(start, begin)

    def _follow(self, cue: str, time: float) -> None:
        before, self.cue = self.cue, cue
        if (cue == "imagery") != (before == "imagery"):
            self._context.tell(
                Happening(time, "imagery_begins" if cue == "imagery" else "imagery_ends", time)
            )
        self._changed(time)

    def _set_walking(self, walking: bool, time: float) -> None:
        self.walking = walking
        self._changed(time)

    def _set_lapsing(self, lapsing: bool, time: float) -> None:
        self.lapsing = lapsing
        self._changed(time)

    def _changed(self, time: float) -> None:
        if time >= self._episode_end:
            self._episode = ""
        self._distracted = time < self._distracted_until
        self._context.tell(Happening(time, "state", time))

    def _judge(self, command: Command, time: float) -> None:
        self._watching = True
        if self._is_wrong(command):
            self._context.record(time, 0.0, "wrong_feedback")
            self._context.tell(Happening(time, "error", time))
            self._distracted_until = time + self._habits.distraction_time
            self._context.at(self._distracted_until, self._changed)
        self._changed(time)

    def _is_wrong(self, command: Command) -> bool:
        if command.action == "turn":
            wanted_by: tuple[str, ...] = ("left" if command.value > 0 else "right",)
        else:
            wanted_by = _WANTED_BY.get(command.action, ())
        if any(command.time < self._recent.get(label, -inf) + _STILL_WELCOME for label in wanted_by):
            return False
        if command.action == "walk":
            return self.intent == "rest"
        if command.action == "stop":
            return self.cue == "imagery"
        return bool(wanted_by)

    def _fatigue_at(self, time: float) -> float:
        return self._habits.fatigue * (1 - exp(-time / self._habits.fatigue_time))

    def _tire(self, time: float) -> None:
        self.fatigue = self._fatigue_at(time)
        while self._lapses and self._lapses[0][1] < time - _FATIGUE_STEP:
            self._lapses.popleft()
        self._draw_lapses(time + _FATIGUE_STEP)
        self._context.at(time + _FATIGUE_STEP, self._tire)
        self._changed(time)

    def _draw_lapses(self, until: float) -> None:
        """Lapses depend on time alone, so they can be known ahead and never give a cue away."""
        habits = self._habits
        while habits.lapse_rate.mean and self._lapses_drawn_until <= until:
            rate = habits.lapse_rate.mean / 60 * (1 + 4 * self._fatigue_at(self._lapses_drawn_until))
            start = self._lapses_drawn_until + self._attention.exponential(1 / rate)
            self._lapses_drawn_until = end = start + self._attention.gamma(3.0, habits.lapse_duration / 3)
            self._lapses.append((start, end))
            self._context.at(start, partial(self._set_lapsing, True))
            self._context.at(end, partial(self._set_lapsing, False))

    def _lapse_left(self, time: float) -> float:
        self._draw_lapses(time)
        return next((end - time for start, end in self._lapses if start <= time < end), 0.0)
