"""What the built-in components share: the person, the head, the mixer and an agenda in order of time."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from math import exp

import numpy as np

from gaitloop.core.recording import Array, Event
from gaitloop.core.seeds import generator
from gaitloop.synth.head import Head
from gaitloop.synth.mixer import Mixer
from gaitloop.synth.settings.artifacts import ELECTRODE_KINDS
from gaitloop.synth.settings.brain import Response
from gaitloop.synth.settings.subject import SubjectSettings
from gaitloop.synth.settings.traits import Fall, Part, draw

_FAINT_RHYTHM = 0.5
_FAINT_REACTION = 0.3
_MOTOR_ERD = ("start_erd", "turn_erd", "lateral_erd", "right_erd")


@dataclass(frozen=True, slots=True)
class Happening:
    """Something that components react to."""

    time: float
    """When its effects may begin."""
    kind: str
    onset: float
    """What it is locked to: ahead of `time` for a movement, behind it for a slip reported late."""
    size: float = 1.0
    """Against a usual one. For an intended turn that is one of 90 degrees."""
    side: str = ""
    speed: float = 0.0


class SynthesisContext:
    def __init__(
        self,
        settings: SubjectSettings,
        channels: tuple[str, ...],
        rate: float,
        seed: int,
        session: int,
        day: int,
    ) -> None:
        self.rate, self._seed, self._session, self._day = rate, seed, session, day
        change = settings.sessions
        occasions = {}
        if day:
            occasions[f"day {day}"] = (change.day_drift, change.day_cap_shift)
        if session:
            occasions[f"day {day} session {session}"] = (change.session_drift, change.session_cap_shift)
        self._drifts = {name: drift for name, (drift, _) in occasions.items()}
        slip = np.zeros(2)
        for name, (_, shift) in occasions.items():
            slip += generator(seed, "cap", name).normal(0, shift, 2)

        self.person = _draw_person(settings, seed, self._drifts)
        self.electrode = ELECTRODE_KINDS[settings.electrodes]
        self.head = Head(self.person, channels, seed, slip)
        self.mixer = Mixer(rate)
        self.witnesses: list[Callable[[Event], None]] = []
        """They are told each true event."""
        self._agenda: list[tuple[float, int, Callable[[float], None]]] = []
        self._order = count()
        self._listeners: dict[str, list[Callable[[Happening], None]]] = defaultdict(list)

    def rng(self, name: str) -> np.random.Generator:
        """A generator for what is new in each session."""
        return generator(self._seed, name, self._day, self._session)

    def quirks(self, name: str, *shape: int) -> Array:
        """Standard normal numbers that belong to the person, and drift as their traits do."""
        values = generator(self._seed, "quirk", name).standard_normal(shape)
        for occasion, drift in self._drifts.items():
            values += drift * generator(self._seed, "quirk", name, occasion).standard_normal(shape)
        return values / np.sqrt(1 + sum(drift**2 for drift in self._drifts.values()))

    def task_gain(self, part: Part) -> float:
        return self.person.task_scale * part.scale

    def artifact_gain(self, part: Part) -> float:
        return self.person.artifact_scale * part.scale

    def trial(self, response: Response, rng: np.random.Generator) -> tuple[float, float]:
        """One trial's gain, which is 0 if the response fails to occur, and its shift in seconds."""
        occurs, jitter = rng.random() < response.chance, response.size_jitter
        size = exp(jitter * rng.standard_normal() - jitter**2 / 2)
        shift = response.latency_jitter * min(max(rng.standard_normal(), -2.5), 2.5)
        return occurs * size * self.task_gain(response), shift

    def at(self, time: float, action: Callable[[float], None]) -> None:
        """Call `action(time)` just before the sample at that time is rendered."""
        heappush(self._agenda, (time, next(self._order), action))

    def on(self, kinds: str, listener: Callable[[Happening], None]) -> None:
        for kind in kinds.split():
            self._listeners[kind].append(listener)

    def tell(self, happening: Happening) -> None:
        for listener in self._listeners[happening.kind]:
            listener(happening)

    def record(self, onset: float, duration: float, label: str) -> None:
        for witness in self.witnesses:
            witness(Event(onset, duration, label))

    def run_until(self, sample: int) -> None:
        """Do all that touches the samples before this one."""
        agenda, last = self._agenda, (sample - 1 + 1e-6) / self.rate
        while agenda and agenda[0][0] <= last:
            time, _, action = heappop(agenda)
            action(time)


def _draw_person(settings: SubjectSettings, seed: int, drifts: dict[str, float]) -> SubjectSettings:
    person = draw(settings, seed, settings.effect_spread, drifts)
    faint = generator(seed, "no rhythm").random() < settings.no_rhythm_share
    changes: dict[str, object] = {"no_rhythm_share": float(faint)}
    if faint:
        for name, factor in (("mu", _FAINT_RHYTHM), ("beta", _FAINT_RHYTHM), ("imagery", _FAINT_REACTION)):
            part = getattr(person, name)
            changes[name] = part.model_copy(update={"scale": part.scale * factor})
        # Posterior alpha is no sensorimotor rhythm, so it reacts as anybody's does.
        falls = {
            name: Fall(mean=getattr(person.preparation, name).times(_FAINT_REACTION)) for name in _MOTOR_ERD
        }
        changes["preparation"] = person.preparation.model_copy(update=falls)
    return person.model_copy(update=changes)
