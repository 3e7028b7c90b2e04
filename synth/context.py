"""What the signal components share: the person, the head, the mixer, the behaviour and the random numbers."""

from collections.abc import Callable
from math import exp

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.core.seeds import generator
from gaitloop.synth.behaviour import BehaviourModel
from gaitloop.synth.events import Scheduler, Trigger
from gaitloop.synth.head import Head
from gaitloop.synth.mixer import Mixer
from gaitloop.synth.motion_history import MotionHistory
from gaitloop.synth.settings.artifacts import ELECTRODE_KINDS
from gaitloop.synth.settings.subject import RHYTHMS, SubjectSettings
from gaitloop.synth.settings.traits import ComponentSettings, PowerLoss, draw_traits

_WEAK_RHYTHM = 0.5
_WEAK_ERD = 0.3
_MOTOR_ERD = ("start_erd", "turn_erd", "lateral_erd", "right_erd")
_CONDUCTED = ("background", *RHYTHMS, "mrcp", "pep", "obstacle", "errp")
"""The groups whose `scale` is a factor on an amplitude in µV."""


class SynthesisContext(Scheduler):
    """The state of one session with one person. The arguments are those of `SyntheticSubject`.

    A twin has a `person_seed`, so that `seed` changes only the session.

    Attributes
    ----------
    person : SubjectSettings
        The settings, with each trait at this person's value.
    electrode : ElectrodeKind
    head : Head
    mixer : Mixer
    motion, cap_motion : MotionHistory
        The body's motion, and the motion that causes artifacts. They differ only without ``slip_artifacts``.
    behaviour : BehaviourModel

    Notes
    -----
    A later day and a later session are each an *occasion*. Each occasion moves every trait (see
    `draw_traits`), and shifts the cap by a normal distance along both axes. The sizes are assumptions.
    """

    def __init__(
        self,
        settings: SubjectSettings,
        channels: tuple[str, ...],
        rate: float,
        seed: int,
        session: int,
        day: int,
        person_seed: int | None = None,
    ) -> None:
        super().__init__()
        self.rate, self._seed, self._session, self._day = rate, seed, session, day
        # With a person of its own, each seed has other occasions.
        self._person_seed, prefix = (seed, "") if person_seed is None else (person_seed, f"seed {seed} ")
        self._rngs: dict[str, np.random.Generator] = {}
        self._drifts: dict[str, float] = {}
        change, cap_shift = settings.sessions, np.zeros(2)
        for is_later, name, drift, shift in (
            (day, f"day {day}", change.day_drift, change.day_cap_shift),
            (session, f"day {day} session {session}", change.session_drift, change.session_cap_shift),
        ):
            if is_later:
                self._drifts[prefix + name] = drift
                cap_shift += generator(seed, "cap", name).normal(0, shift, 2)

        self.person = _draw_person(settings, self._person_seed, self._drifts)
        self.electrode = ELECTRODE_KINDS[settings.electrodes]
        self.head = Head(self.person, channels, self._person_seed, cap_shift)
        self.mixer = Mixer(rate)
        self.motion = MotionHistory()
        self.cap_motion = self.motion if settings.slip_artifacts else MotionHistory()
        self.behaviour = BehaviourModel(self.person.behaviour, self, self.rng, settings.slip_artifacts)

    def rng(self, name: str) -> np.random.Generator:
        """The generator for numbers that are new in each session. Another name gives other numbers."""
        if name not in self._rngs:
            self._rngs[name] = generator(self._seed, name, self._day, self._session)
        return self._rngs[name]

    def personal(self, name: str, *shape: int) -> Array:
        r"""Standard normal numbers that are fixed for the person, apart from a drift between occasions.

        With independent standard normal :math:`z` and the drift :math:`d_o` of each occasion,

        .. math::
            \frac{z_0 + \sum_o d_o z_o}{\sqrt{1 + \sum_o d_o^2}}.
        """
        values = generator(self._person_seed, "quirk", name).standard_normal(shape)
        for occasion, drift in self._drifts.items():
            values += drift * generator(self._person_seed, "quirk", name, occasion).standard_normal(shape)
        return values / np.sqrt(1 + sum(drift**2 for drift in self._drifts.values()))

    def artifact_gain(self, artifact: ComponentSettings) -> float:
        return self.person.artifact_scale * artifact.scale

    def on_artifact(self, kinds: str, listener: Callable[[Trigger], None]) -> None:
        """As `on`, for a listener that makes an artifact. It hears of slips only with ``slip_artifacts``."""
        self.on(kinds if self.person.slip_artifacts else kinds.replace("slip", ""), listener)

    def imagery_confound(self) -> float:
        """How far eyes and muscles follow imagery, from 0 to 1. Larger brain signals do not enlarge them."""
        return min(self.person.task_scale * self.person.imagery.scale, 1.0)

    def draw_trial(self, name: str) -> tuple[float, float]:
        r"""Draw one trial of the `TaskResponse` of this name.

        Returns
        -------
        gain : float
            0 with probability ``1 - chance``. Otherwise ``task_scale * scale`` times
            :math:`\exp(\sigma z - \sigma^2 / 2)`, with :math:`\sigma` = ``size_jitter``.
        shift : float
            Seconds: ``latency_jitter`` times a standard normal number, clipped at ±2.5.
        """
        response, rng = getattr(self.person, name), self.rng(name)
        occurs, jitter = rng.random() < response.chance, response.size_jitter
        size = exp(jitter * rng.standard_normal() - jitter**2 / 2)
        shift = response.latency_jitter * min(max(rng.standard_normal(), -2.5), 2.5)
        return occurs * size * (self.person.task_scale * response.scale), shift

    def draw_potential(self, name: str, trigger: Trigger, duration: float) -> tuple[float, Array]:
        """Draw one trial of a potential, and record it in the ground truth if it occurs.

        Returns
        -------
        gain : float
            As in `draw_trial`.
        lags : ndarray, shape (samples,)
            Seconds from the shifted onset, for the samples within `duration` seconds of ``trigger.time``.
        """
        gain, shift = self.draw_trial(name)
        if gain:
            self.record(f"{name}_response", trigger.onset + shift)
        return gain, self.mixer.lags(trigger.time, duration) + trigger.time - trigger.onset - shift


def _draw_person(settings: SubjectSettings, seed: int, drifts: dict[str, float]) -> SubjectSettings:
    """Draw the traits. A share of people get weak mu and beta rhythms; their alpha reacts as in others."""
    person = draw_traits(settings, seed, settings.effect_spread, drifts)
    conduction = person.head.conduction.mean
    person = person.model_copy(update={name: _scaled(person, name, conduction) for name in _CONDUCTED})
    is_weak = generator(seed, "no rhythm").random() < settings.no_rhythm_share
    changes: dict[str, object] = {"no_rhythm_share": float(is_weak)}
    if is_weak:
        for name, factor in (("mu", _WEAK_RHYTHM), ("beta", _WEAK_RHYTHM), ("imagery", _WEAK_ERD)):
            changes[name] = _scaled(person, name, factor)
        erd = person.preparation
        losses = {name: PowerLoss(mean=getattr(erd, name).times(_WEAK_ERD)) for name in _MOTOR_ERD}
        changes["preparation"] = erd.model_copy(
            update=losses | {"imagery_share": _WEAK_ERD * erd.imagery_share}
        )
    return person.model_copy(update=changes)


def _scaled(person: SubjectSettings, name: str, factor: float) -> ComponentSettings:
    group: ComponentSettings = getattr(person, name)
    return group.model_copy(update={"scale": group.scale * factor})
