"""Potentials locked to an event: the MRCP, the PEP, the obstacle potential and the error potential."""

from functools import partial
from math import exp, inf

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.synth.behaviour import Mind
from gaitloop.synth.context import Happening, SynthesisContext
from gaitloop.synth.mixer import Lanes
from gaitloop.synth.waveforms import peaks, ramp

# P1, N1, P2 and N2 at the two speeds of Barros Neto (2023), relative to N1 at the higher one.
# The heights are those that give the published ones after the thesis's 4-30 Hz filter.
_SLOW, _FAST = 1.6 / 3.6, 2.5 / 3.6
_PEP_SLOW = np.array([(0.074, 0.2, 0.016), (0.138, -0.75, 0.022), (0.226, 0.3, 0.028), (0.308, -0.15, 0.03)])
_PEP_FAST = np.array([(0.088, 0.2, 0.016), (0.150, -1.0, 0.022), (0.216, 0.5, 0.028), (0.318, -0.2, 0.03)])
_EXPECTATION_LASTS = 10.0
_PARIETAL_SHARE = 0.6  # of the obstacle potential, with the opposite sign

_MOTOR_POTENTIAL = ((0.0, 1.0, 0.23), (0.75, -0.18, 0.2))
_SHAPES = {
    "obstacle": ((0.31, -1.0, 0.075), (0.54, 1.0, 0.095)),
    "errp": ((0.2, 0.5, 0.022), (0.25, -1.0, 0.025), (0.32, 0.9, 0.035), (0.45, -0.35, 0.05)),
}


class Potentials:
    def __init__(self, context: SynthesisContext, mind: Mind) -> None:
        self._context, self._mind, self._person = context, mind, context.person
        dipole = context.head.dipole
        obstacle = dipole("FCz", 0.03, 0.012, "obstacle") - _PARIETAL_SHARE * dipole("Pz", 0.035, 0.015, "P3")
        patterns = {
            "mrcp": [
                dipole("FCCz", 0.04, 0.018, "premotor"),
                dipole("CCPz", 0.04, 0.018, "foot"),
                dipole("C3", width=0.015),
                dipole("C4", width=0.015),
            ],
            "pep": [dipole("FCCz", 0.04, 0.012, "pep")],
            "obstacle": [obstacle / np.abs(obstacle).max()],
            "errp": [dipole("FCz", 0.045, 0.01, "cingulate")],
        }
        self._lanes = {
            name: context.mixer.open(Lanes(name, np.array(rows))) for name, rows in patterns.items()
        }
        self._rngs = {name: context.rng(name) for name in patterns}
        self._last_slip = -inf
        context.on("start left right", self._mrcp)
        context.on("slip", self._pep)
        context.on("obstacle", partial(self._wave, "obstacle"))
        context.on("error", partial(self._wave, "errp"))

    def _trial(self, name: str, happening: Happening, duration: float) -> tuple[float, Array]:
        """A trial's gain, and its samples' seconds from the jittered onset."""
        gain, shift = self._context.trial(getattr(self._person, name), self._rngs[name])
        if gain:
            self._context.record(happening.onset + shift, 0.0, f"{name}_response")
        lags = self._context.mixer.lags(happening.time, duration)
        return gain, lags + happening.time - happening.onset - shift

    def _mrcp(self, movement: Happening) -> None:
        settings = self._person.mrcp
        gain, lags = self._trial("mrcp", movement, 6.0)
        gain *= -self._mind.engagement * movement.size**settings.angle_exponent
        fade_in = ramp(lags, lags[0], lags[0] + 0.2)
        lags = lags - settings.peak_latency
        readiness = (ramp(lags, -2.6, 0.0) - ramp(lags, 0.6, 2.6)) * fade_in
        motor = peaks(lags, _MOTOR_POTENTIAL) * fade_in
        amplitude = settings.start_amplitude if movement.kind == "start" else settings.turn_amplitude
        courses = np.zeros((4, len(lags)))
        courses[:2] = 0.36 * amplitude.mean * readiness, 0.68 * amplitude.mean * motor
        if movement.kind != "start":
            late = (ramp(lags, -1.0, 0.0) - ramp(lags, 0.3, 1.5)) * fade_in
            courses[3 if movement.kind == "left" else 2] = settings.lateral_amplitude.mean * late
        self._context.mixer.add(self._lanes["mrcp"], movement.time, gain * courses)

    def _pep(self, slip: Happening) -> None:
        settings = self._person.pep
        gain, lags = self._trial("pep", slip, 0.4 + 3 * settings.latency.mean)
        expected = exp((self._last_slip - slip.onset) / _EXPECTATION_LASTS)
        self._last_slip = slip.onset
        gain *= max(slip.size, 0.0) ** settings.size_exponent * (1 - settings.expectation * expected)
        # Beyond the two published speeds the heights go on growing for a while, and the latencies stay.
        share = min(max((slip.speed - _SLOW) / (_FAST - _SLOW), -1.0), 3.0)
        shape = _PEP_SLOW + min(max(share, 0.0), 1.0) * (_PEP_FAST - _PEP_SLOW)
        gain *= (_PEP_SLOW[1, 1] + share * (_PEP_FAST[1, 1] - _PEP_SLOW[1, 1])) / shape[1, 1]
        shape[:, 0] *= settings.latency.mean / _PEP_FAST[1, 0]
        course = gain * settings.amplitude.mean * peaks(lags, shape)
        self._context.mixer.add(self._lanes["pep"], slip.time, course)

    def _wave(self, name: str, happening: Happening) -> None:
        settings, rng = getattr(self._person, name), self._rngs[name]
        delay = settings.delay + (rng.random() < settings.late_share) * rng.uniform(0.15, 0.6)
        gain, lags = self._trial(name, Happening(happening.time, name, happening.onset + delay), delay + 1.5)
        course = gain * (1 - self._mind.fatigue) * settings.amplitude.mean * peaks(lags, _SHAPES[name])
        self._context.mixer.add(self._lanes[name], happening.time, course)
