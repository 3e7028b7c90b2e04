"""Behaviour: what the person intends, when they act, and how much of their attention is on the task."""

from collections import deque
from collections.abc import Callable
from functools import partial
from math import exp, inf, isfinite, pi

from numpy.random import Generator

from gaitloop.core.body import BodyState, Command
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.interfaces import TICK
from gaitloop.core.presentation import Stimulus
from gaitloop.synth.events import Scheduler, Trigger
from gaitloop.synth.settings.subject import BehaviourSettings

MOVEMENT_LEAD = 2.5
"""Seconds before a movement at which its brain signals may begin."""

_CUES = ("rest", "imagery", "free")
_MOVEMENTS = ("start", "left", "right", "straight")
_ACTIVE = ("imagery", "start", "left", "right", "obstacle")
_INTENT_AFTER_ONSET = 0.5  # s
_SLIP_DURATION = 1.0  # s
_LATE_COMMAND = 1.5  # s
_PERCEPTION_DELAY = 0.15  # s
_FATIGUE_STEP = 10.0  # s
_VISIBLE_SPEED = 0.1  # m/s
_INTENTS_OF = {
    "emergency_stop": ("obstacle", "slip"),
    "recovery_step": ("slip",),
    "harness": ("slip",),
    "walk": ("start",),
}


class BehaviourModel:
    r"""The person's intent, reaction times, lapses of attention, fatigue and distraction.

    Its state changes only in scheduled actions. After each change it emits the trigger ``state``.

    Notes
    -----
    The model is gaitloop's own, and all its values are assumptions. Names are those of
    `BehaviourSettings`.

    - A reaction time is its mean times :math:`\exp(\sigma z)`, with :math:`\sigma` = ``reaction_jitter``
      and a standard normal :math:`z`.
    - A self-paced movement begins after 2.5 s plus a gamma-distributed wait of shape 2. It is the intent
      from ``preparation`` seconds before its onset until 0.5 s after it.
    - An obstacle is missed with probability ``miss_chance``, or if a lapse has more than 1 s left.
      Otherwise it is seen when the lapse ends.
    - Fatigue is :math:`F(t) = F_\infty (1 - e^{-t / \tau})`, updated every 10 s, with :math:`F_\infty` =
      ``fatigue`` and :math:`\tau` = ``fatigue_time``.
    - The time between lapses is exponential, with the rate ``lapse_rate`` times :math:`1 + 4 F`. Their
      length is gamma-distributed with shape 3.
    - A decoder's command is correct if the person intended it at most 1.5 s earlier. Otherwise ``walk``
      is wrong at rest, ``stop`` is wrong during imagery, and a turn or a safety command is always wrong.
      A wrong command emits ``error`` and distracts the person.

    Voluntary task signals are multiplied by the engagement

    .. math::
        E = (1 - F) (1 - l W) (1 - d D),

    where :math:`l` is ``feedback_load``, :math:`W` is 1 from the decoder's first command on, :math:`d` is
    ``distraction``, and :math:`D` is 1 while the person is distracted.
    """

    def __init__(
        self,
        settings: BehaviourSettings,
        events: Scheduler,
        rng: Callable[[str], Generator],
        reacts_to_slips: bool = True,
    ) -> None:
        self._events, self._settings = events, settings
        self._active = (*_ACTIVE, "slip") if reacts_to_slips else _ACTIVE
        self._timing_rng, self._lapse_rng = rng("timing"), rng("lapses")
        self.cue = ""
        self.walking = self.lapsing = self._moving = False
        self.sees_flow = self.has_feedback = False
        """Whether the corridor moves, and whether something other than the cue moves it."""
        self._seen = False, False
        self.fatigue = 0.0
        """0 at the start. It approaches the setting of the same name."""
        self._last_cue = 0.0
        self._action, self._action_end = "", -inf
        self._distracted_until = -inf
        self._distracted = self._watching = False
        self._lapses: deque[tuple[float, float]] = deque()
        self._drawn_until = 0.0
        self._intent_ends: dict[str, float] = {}
        events.at(0.0, self._update_fatigue)

    @property
    def intent(self) -> str:
        if self._action:
            return self._action
        if self.cue == "imagery" and self.lapsing:
            return "lapse"
        return self.cue or ("walk" if self.walking else "rest")

    @property
    def active(self) -> bool:
        """Whether the person is imagining, preparing or reacting, as far as eyes and muscles show it."""
        return self.intent in self._active

    @property
    def engagement(self) -> float:
        """The factor on voluntary task signals, from 0 to 1."""
        settings = self._settings
        focus = (1 - settings.feedback_load * self._watching) * (1 - settings.distraction * self._distracted)
        return (1 - self.fatigue) * focus

    def notice(self, stimulus: Stimulus) -> float | None:
        settings, time, kind = self._settings, stimulus.time, stimulus.kind
        if not (isfinite(time) and isfinite(stimulus.due or 0.0)):
            raise GaitloopError(f"{stimulus} has a time that is not finite. Give seconds from the start.")
        jitter = exp(settings.reaction_jitter * self._timing_rng.standard_normal())
        if kind in _CUES:
            self._events.at(time, lambda _: self._events.emit(Trigger(time, f"{kind}_cue", time)))
            # A slow reaction to one cue must not overtake a quick one to the next.
            self._last_cue = max(self._last_cue, time + settings.cue_reaction.mean * jitter)
            self._events.at(self._last_cue, partial(self._follow_cue, kind))
            return self._last_cue
        if kind in _MOVEMENTS:
            wait = MOVEMENT_LEAD + self._timing_rng.gamma(2.0, settings.self_paced_wait / 2)
            onset = time + wait if stimulus.due is None else stimulus.due
            size = min(abs(stimulus.angle) / (pi / 2), 1.0) if kind in ("left", "right") else 1.0
            self._schedule(Trigger(max(time, onset - MOVEMENT_LEAD), kind, onset, size))
            self._intend(kind, max(time, onset - settings.preparation), onset + _INTENT_AFTER_ONSET)
            return onset
        if kind != "obstacle":
            raise unknown("stimulus", kind, (*_CUES, *_MOVEMENTS, "obstacle"))
        lapse = self._lapse_left(time)
        if self._timing_rng.random() < settings.miss_chance or lapse > 1.0:
            self._events.at(time, partial(self._events.record, "obstacle_missed"))
            return None
        seen = time + lapse
        reaction = seen + max(settings.obstacle_reaction.mean * jitter, _PERCEPTION_DELAY)
        self._schedule(Trigger(seen, kind, seen))
        self._intend(kind, seen + _PERCEPTION_DELAY, reaction + _INTENT_AFTER_ONSET)
        return reaction

    def feel(self, body: BodyState) -> None:
        moving = body.cadence > 0
        if moving != self._moving:
            self._moving = moving
            self._events.at(body.time, partial(self._set_walking, moving))
        for event in body.events:
            time = max(event.time, body.time - TICK)
            self._schedule(Trigger(time, event.kind, event.time, event.size, event.side, body.speed))
            if event.kind == "slip":
                self._intend("slip", time, event.time + _SLIP_DURATION)

    def watch(self, time: float, speed: float, is_feedback: bool) -> None:
        seen = speed > _VISIBLE_SPEED, is_feedback
        if seen != self._seen:
            self._seen = seen
            self._events.at(time, partial(self._set_flow, *seen))

    def see(self, command: Command, is_wrong: bool | None = None) -> None:
        """`is_wrong` is the verdict of a paradigm whose labels this model does not know."""
        if command.origin == "decoder":
            self._events.at(command.time, partial(self._judge_command, command, is_wrong))

    def _schedule(self, trigger: Trigger) -> None:
        def fire(_: float) -> None:
            self._events.record(trigger.kind, trigger.onset)
            self._events.emit(trigger)

        self._events.at(trigger.time, fire)

    def _intend(self, label: str, start: float, end: float) -> None:
        def begin(time: float) -> None:
            self._action, self._action_end = label, end
            self._intent_ends[label] = end
            if label == "start" and self.cue != "imagery":
                self.cue = ""
            self._events.at(max(time, end), self._update)
            self._update(time)

        self._events.at(start, begin)

    def _follow_cue(self, cue: str, time: float) -> None:
        before, self.cue = self.cue, cue
        if (cue == "imagery") != (before == "imagery"):
            self._events.emit(Trigger(time, "imagery_begins" if cue == "imagery" else "imagery_ends", time))
        self._update(time)

    def _set_walking(self, walking: bool, time: float) -> None:
        self.walking = walking
        self._update(time)

    def _set_flow(self, sees_flow: bool, is_feedback: bool, time: float) -> None:
        self.sees_flow, self.has_feedback = sees_flow, is_feedback
        self._update(time)

    def _set_lapsing(self, lapsing: bool, time: float) -> None:
        self.lapsing = lapsing
        self._update(time)

    def _update(self, time: float) -> None:
        if time >= self._action_end:
            self._action = ""
        self._distracted = time < self._distracted_until
        self._events.emit(Trigger(time, "state", time))

    def _judge_command(self, command: Command, is_wrong: bool | None, time: float) -> None:
        self._watching = True
        if self._is_wrong(command) if is_wrong is None else is_wrong:
            self._events.record("wrong_feedback", time)
            self._events.emit(Trigger(time, "error", time))
            self._distracted_until = time + self._settings.distraction_time
            self._events.at(self._distracted_until, self._update)
        self._update(time)

    def _is_wrong(self, command: Command) -> bool:
        if command.action == "turn":
            intents: tuple[str, ...] = ("left" if command.value > 0 else "right",)
        else:
            intents = _INTENTS_OF.get(command.action, ())
        if any(command.time < self._intent_ends.get(label, -inf) + _LATE_COMMAND for label in intents):
            return False
        if command.action == "walk":
            return self.intent == "rest"
        if command.action == "stop":
            return self.cue == "imagery"
        return bool(intents)

    def _fatigue_at(self, time: float) -> float:
        return self._settings.fatigue * (1 - exp(-time / self._settings.fatigue_time))

    def _update_fatigue(self, time: float) -> None:
        self.fatigue = self._fatigue_at(time)
        while self._lapses and self._lapses[0][1] < time - _FATIGUE_STEP:
            self._lapses.popleft()
        self._draw_lapses(time + _FATIGUE_STEP)
        self._events.at(time + _FATIGUE_STEP, self._update_fatigue)
        self._update(time)

    def _draw_lapses(self, until: float) -> None:
        """Lapses depend only on time, so they can be drawn in advance and carry no information on cues."""
        settings = self._settings
        while settings.lapse_rate.mean and self._drawn_until <= until:
            rate = settings.lapse_rate.mean / 60 * (1 + 4 * self._fatigue_at(self._drawn_until))
            start = self._drawn_until + self._lapse_rng.exponential(1 / rate)
            self._drawn_until = end = start + self._lapse_rng.gamma(3.0, settings.lapse_duration / 3)
            self._lapses.append((start, end))
            self._events.at(start, partial(self._set_lapsing, True))
            self._events.at(end, partial(self._set_lapsing, False))

    def _lapse_left(self, time: float) -> float:
        self._draw_lapses(time)
        return next((end - time for start, end in self._lapses if start <= time < end), 0.0)
