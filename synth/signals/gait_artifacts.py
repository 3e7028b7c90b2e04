"""Motion artifacts: stride harmonics, the head's acceleration, heel-strike ringing and jolts."""

from math import cos, log, pi, sin, tanh

import numpy as np
from numba import njit

from gaitloop.core.recording import Array
from gaitloop.core.skeleton import LINKS
from gaitloop.synth.context import Happening, SynthesisContext
from gaitloop.synth.mixer import Lanes
from gaitloop.synth.motion_history import PHASE, QUATERNION, SPEED, Track, acceleration, into_frame, locate
from gaitloop.synth.noise import Waxing
from gaitloop.synth.waveforms import bump, ringing

_HARMONICS = 16  # of the stride, so up to about 15 Hz at 4.5 km/h
_USUAL_SPEED = 2.5 / 3.6
_HEAD = LINKS.index("head")
_STRIKE_MODES = np.array([5.0, 8.0, 12.0])  # Hz
_JOLT_MODES = np.array([1.5, 2.5, 4.0, 7.0])
_CAP_SLACK = 1.5  # m/s² at which the cap has no more give; shocks beyond it are jolts
_REFERENCE_MOTION = 0.5  # an ear clip or a taped reference moves less than the cap


class GaitArtifacts:
    """Only a part follows the head's acceleration, so an IMU cannot regress the whole artifact away."""

    def __init__(self, context: SynthesisContext, track: Track, gamma_lane: int) -> None:
        self._context, self._track, self._gamma_lane = context, track, gamma_lane
        self._rng = context.rng("impacts")
        person, mixer = context.person, context.mixer
        gait, gain = person.gait, context.artifact_gain(person.gait)

        orders = np.arange(1, _HARMONICS + 1)
        heights = np.where(orders % 2, 0.35, 1.0) / np.maximum(orders, 2)
        heights *= np.exp(0.25 * context.quirks("harmonic heights", _HARMONICS))
        heights = np.repeat(heights / np.linalg.norm(heights), 2)[:, None]
        jitter = Waxing(context.rng("strides"), len(heights), gait.stride_jitter, context.rate)
        patterns = gain * gait.harmonics.mean * heights * self._patterns("harmonics", len(heights))
        self._first = mixer.open(Lanes("gait", patterns, jitter.chunk))
        contact = Waxing(context.rng("contact"), 3, 2 * gait.stride_jitter, context.rate)
        patterns = gain * gait.head_motion.mean * self._patterns("head motion", 3)
        mixer.open(Lanes("gait", patterns, contact.chunk))
        self._strike_lane = mixer.open(
            Lanes("gait", gain * gait.heel_strike.mean * self._patterns("strikes", 6) / np.sqrt(3))
        )
        self._jolt_lane = mixer.open(
            Lanes("jolt", context.artifact_gain(person.jolt) * self._patterns("jolts", len(_JOLT_MODES)) / 2)
        )
        self._tuning = np.exp(0.15 * context.quirks("cap stiffness", 1))
        self._ringing = ringing(mixer.lags(0.0, 0.5), self._tuning * _STRIKE_MODES, 0.08)
        swing = context.task_gain(person.walking) * person.walking.phase_modulation.mean * log(10) / 20
        self._constants = np.array([context.rate, gait.speed_exponent, swing])
        context.on("heel_strike", self._strike)
        context.on("slip collision fall", self._shock)
        context.on("turn", self._turn)

    def write(self, samples: int) -> None:
        """Lay the body's motion on the lanes for the samples that are rendered next."""
        track, mixer = self._track, self._context.mixer
        if track.count > 1:
            waves, span = mixer.waves, (mixer.position, mixer.cursor, samples)
            _write(
                track.gait,
                track.links,
                track.count,
                self._constants,
                waves,
                self._first,
                self._gamma_lane,
                *span,
            )

    def _patterns(self, name: str, rows: int) -> Array:
        """Partly smooth over the cap and partly each electrode's own, and larger towards the rim."""
        context, head = self._context, self._context.head
        smooth = context.quirks(f"{name} smooth", rows, 4) @ np.vstack(
            [head.directions.T, np.ones(len(head.sites))]
        )
        own = context.quirks(name, len(head.sites), rows).T
        lowness = np.clip(1 - head.directions[:, 2], 0, 1)
        gains = (1 + (context.person.gait.rim_gain - 1) * lowness) * np.exp(
            0.3 * context.quirks("fit", len(lowness))
        )
        gains[len(head.channels) :] = _REFERENCE_MOTION
        return context.electrode.motion * gains * (0.5 * smooth + 0.6 * own)

    def _strike(self, strike: Happening) -> None:
        mixer = self._context.mixer
        sizes = strike.size * np.exp(self._rng.normal(0, self._context.person.gait.stride_jitter, (3, 1)))
        mixer.add(self._strike_lane + 3 * (strike.side == "right"), strike.time, sizes * self._ringing)

    def _shock(self, shock: Happening) -> None:
        mixer, rng = self._context.mixer, self._rng
        size = self._context.person.jolt.slip.mean * (4.0 if shock.kind == "fall" else shock.size)
        # The shock takes a while to climb from the foot to the head, and no two are alike.
        lags = np.maximum(mixer.lags(shock.time, 2.0) - rng.uniform(0.04, 0.12), 0.0)
        waves = ringing(lags, self._tuning * _JOLT_MODES * np.exp(rng.normal(0, 0.2)), 0.3)
        mixer.add(self._jolt_lane, shock.time, size * rng.normal(0.35, 0.9, (len(waves), 1)) * waves)

    def _turn(self, turn: Happening) -> None:
        mixer = self._context.mixer
        size = self._context.person.jolt.turn.mean * turn.size / (pi / 2)
        sizes = size * self._rng.normal(0.9, 0.4, (len(_JOLT_MODES), 1))
        mixer.add(self._jolt_lane, turn.time, sizes * bump(mixer.lags(turn.time, 1.6), 0.0, 0.5, 1.6))


@njit(cache=True)
def _write(
    gait: Array,
    links: Array,
    count: int,
    constants: Array,
    waves: Array,
    first: int,
    gamma_lane: int,
    position: int,
    cursor: int,
    samples: int,
) -> None:
    rate, speed_exponent, gamma_swing = constants[0], constants[1], constants[2]
    for i in range(samples):
        before, after, share = locate(gait, count, (position + i) / rate)
        if before == after:
            continue
        lanes = waves[cursor + i]
        pose = links[before, _HEAD]
        felt = into_frame(
            pose[QUATERNION],
            pose[QUATERNION + 1],
            pose[QUATERNION + 2],
            pose[QUATERNION + 3],
            acceleration(gait, links, before, share, _HEAD, 0),
            acceleration(gait, links, before, share, _HEAD, 1),
            acceleration(gait, links, before, share, _HEAD, 2),
        )
        for axis in range(3):
            lanes[first + 2 * _HARMONICS + axis] = _CAP_SLACK * tanh(felt[axis] / _CAP_SLACK)

        speed = gait[before, SPEED] + share * (gait[after, SPEED] - gait[before, SPEED])
        if speed <= 0:
            continue
        advance = (gait[after, PHASE] - gait[before, PHASE] + 0.5) % 1.0 - 0.5
        angle = 2 * pi * (gait[before, PHASE] + share * advance)
        turn = complex(cos(angle), sin(angle))
        lanes[gamma_lane] += gamma_swing * min(1.0, speed / 0.2) * (turn * turn).real
        harmonic = complex((speed / _USUAL_SPEED) ** speed_exponent, 0.0)
        for order in range(_HARMONICS):
            harmonic *= turn
            lanes[first + 2 * order] = harmonic.real
            lanes[first + 2 * order + 1] = harmonic.imag
