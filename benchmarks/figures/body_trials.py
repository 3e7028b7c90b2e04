"""Trials on a body, and their measures. The figures of docs/body-figures.md and tests/sim share them."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from gaitloop.core.body import BodyState, Command
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Array
from gaitloop.core.skeleton import JOINTS, LINKS
from gaitloop.sim.bodies import make_body
from gaitloop.sim.model.anatomy import GRAVITY
from gaitloop.sim.settings import BodySettings
from gaitloop.sim.supervisor import Supervisor

CYCLE = np.linspace(0, 1, 51)
LEG = ("hip", "knee", "ankle")
BODIES = ({"height": 1.55, "mass": 50.0}, {"height": 1.75, "mass": 70.0}, {"height": 1.95, "mass": 100.0})
SPEEDS = (0.44, 0.56, 0.7, 1.1)
RESPONSES = {"both": ("recovery_step", "harness"), "step": ("recovery_step",), "harness": ("harness",)}


class Walker:
    """A supervised body, and every state that it has been in."""

    def __init__(self, kind: str, seed: int, settings: BodySettings) -> None:
        self.body = make_body(kind, settings, seed)
        self.supervisor = Supervisor(self.body)
        self.states = [self.body.state]

    @property
    def state(self) -> BodyState:
        return self.states[-1]

    def submit(self, action: str, value: float = 0.0) -> bool:
        return self.supervisor.submit(Command(self.state.time, action, value, "operator")).accepted

    def wait(self, seconds: float) -> list[BodyState]:
        states = [self.supervisor.step() for _ in range(round(seconds / TICK))]
        self.states += states
        return states

    def until(self, *awaited: str, timeout: float = 15.0) -> list[BodyState]:
        """Go on until one of these modes or events."""
        states: list[BodyState] = []
        while len(states) * TICK < timeout:
            states += self.wait(TICK)
            if self.state.mode in awaited or any(event.kind in awaited for event in self.state.events):
                return states
        raise TimeoutError(f"None of {awaited} came in {timeout} s; the body is {self.state.mode}.")

    def times(self, kind: str, side: str | None = None) -> list[float]:
        return times(self.states, kind, side)


@contextmanager
def walker(kind: str = "physics", seed: int = 0, **settings: float | str) -> Iterator[Walker]:
    made = Walker(kind, seed, BodySettings(**settings))
    try:
        yield made
    finally:
        made.body.close()


def times(states: list[BodyState], kind: str, side: str | None = None) -> list[float]:
    events = (event for state in states for event in state.events)
    return [event.time for event in events if event.kind == kind and side in (None, event.side)]


def steady_walk(kind: str, seconds: float, **settings: float | str) -> list[BodyState]:
    """The states after the first steps."""
    with walker(kind, **settings) as wearer:
        wearer.submit("walk")
        wearer.wait(5.0)
        return wearer.wait(seconds)


def mean_stride(states: list[BodyState], values: Array) -> Array:
    """One value a state, averaged from each left heel strike to the next."""
    clock, strikes = [state.time for state in states], times(states, "heel_strike", "left")
    return np.mean([np.interp(a + CYCLE * (b - a), clock, values) for a, b in pairwise(strikes)], axis=0)


def typical_cadence(speed: float) -> float:
    """Steps per minute of adults, from typical values at 1.6, 2.5 and 4.5 km/h."""
    return float(np.interp(3.6 * speed, (1.6, 2.5, 4.5), (65, 81, 109)))


def leg_angles(states: list[BodyState]) -> dict[str, Array]:
    angles = np.degrees([state.joints for state in states])
    return {name: mean_stride(states, angles[:, JOINTS.index(f"left_{name}")]) for name in LEG}


def leg_torques(states: list[BodyState], mass: float = 85.0) -> dict[str, Array]:
    """The left leg's flexing torques of person and device, in N·m per kg of their `mass`."""
    torques = np.array([state.torques.sum(axis=0) for state in states]) / mass
    return {name: mean_stride(states, torques[:, index]) for index, name in enumerate(LEG)}


def ripple(curve: Array) -> float:
    """The RMS of what a curve over CYCLE holds above the sixth harmonic of the stride."""
    spectrum = np.fft.rfft(curve[:-1])
    spectrum[:7] = 0
    return float(np.fft.irfft(spectrum).std())


def norms(data: Path, pace: str = "Slow", quantity: str = "Angles") -> dict[str, Array]:
    """(2, CYCLE) degrees for each joint: one SD below and above the mean."""
    table = json.loads((data / "gait_norms" / "Schwartz2008.json").read_text())["Schwartz2008"][pace]
    return {name: np.array(table[name.title() + quantity]["X"])[:, 1:].T for name in LEG}


def moment_norms(data: Path, pace: str = "Slow") -> dict[str, Array]:
    """The same for `leg_torques`. The file has N·mm per kg, with extension and plantar flexion positive."""
    return {name: band[::-1] / -1000 for name, band in norms(data, pace, "Moment").items()}


def correlations(states: list[BodyState], bands: dict[str, Array]) -> list[float]:
    """The correlation of hip, knee and ankle with the middle of their bands."""
    return [np.corrcoef(curve, bands[name].mean(axis=0))[0, 1] for name, curve in leg_angles(states).items()]


class Stride(NamedTuple):
    speed: float
    cadence: float
    """Steps per minute."""
    stance: float
    """Share of the stride."""
    bounce: float
    """Metres that the pelvis rises and falls."""


def stride(states: list[BodyState]) -> Stride:
    strikes, lifts = times(states, "heel_strike", "left"), times(states, "toe_off", "left")
    clock, (x, _, z) = [state.time for state in states], np.array([state.position for state in states]).T
    span, duration = strikes[-1] - strikes[0], np.mean(np.diff(strikes))
    stance = np.mean([next(lift for lift in lifts if lift > strike) - strike for strike in strikes[:-1]])
    travel = np.interp(strikes[-1], clock, x) - np.interp(strikes[0], clock, x)
    return Stride(travel / span, 120 / duration, stance / duration, np.ptp(mean_stride(states, z)))


def lower_back(states: list[BodyState]) -> tuple[Array, Array]:
    """(3, states) each: what a perfect accelerometer and gyroscope would read there."""
    link = np.array([state.links[LINKS.index("lower_back")] for state in states])
    inwards = Rotation.from_quat(link[:, 3:7], scalar_first=True).inv()
    force = np.gradient(link[:, 7:10], TICK, axis=0) + np.array([0, 0, GRAVITY])
    return inwards.apply(force).T, inwards.apply(link[:, 10:]).T


def emergency_stop(kind: str, after: float, **settings: float | str) -> tuple[float, float]:
    """Seconds until it stands, and the furthest that the pelvis goes."""
    with walker(kind, **settings) as wearer:
        wearer.submit("walk")
        start = wearer.wait(after)[-1]
        wearer.submit("emergency_stop")
        seconds = wearer.until("standing")[-1].time - start.time
        wearer.wait(1.0)
        later = [state.position[0] for state in wearer.states if state.time >= start.time]
        return seconds, max(later) - start.position[0]


class Outcome(NamedTuple):
    fell: bool
    drop: float
    """Metres by which the pelvis drops."""
    load: float
    """Newtons in the harness."""


def slip(
    seed: int, delay: float | None, response: str = "both", cause: str = "friction", **settings: float | str
) -> Outcome:
    """One slip, with commands `delay` seconds after its onset, or none."""
    with walker("physics", seed, **settings) as wearer:
        wearer.submit("walk")
        height = wearer.wait(2.6 + 0.7 * (seed % 2))[-1].position[2]
        wearer.body.perturb(cause)
        states = wearer.until("slip")
        onset = wearer.times("slip")[0]
        due = np.inf if delay is None else onset + delay
        while wearer.state.mode == "recovering" or (
            wearer.state.mode == "walking" and wearer.state.time < onset + 3
        ):
            if wearer.state.time >= due - 1e-9:
                due = np.inf
                for action in RESPONSES[response]:
                    wearer.submit(action)
            states += wearer.wait(TICK)
        lowest, load = min(state.position[2] for state in states), max(state.harness for state in states)
        return Outcome(wearer.state.mode == "fallen", height - lowest, load)
