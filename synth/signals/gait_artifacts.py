"""Motion artifacts: harmonics of the stride, head acceleration, heel strikes and jolts."""

from math import cos, log, pi, sin, tanh

import numpy as np

from gaitloop.core.jit import njit
from gaitloop.core.recording import Array
from gaitloop.core.skeleton import LINKS
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.events import Trigger
from gaitloop.synth.motion_history import QUATERNION, acceleration, into_frame, locate, speed_and_phase
from gaitloop.synth.noise import Envelope
from gaitloop.synth.waveforms import bump, ringing

_HARMONICS = 16
"""Of the stride frequency. They reach about 15 Hz at 4.5 km/h."""
_BASE_SPEED = 2.5 / 3.6  # m/s
_HEAD = LINKS.index("head")
_STRIKE_MODES = np.array([5.0, 8.0, 12.0])  # Hz
_JOLT_MODES = np.array([1.5, 2.5, 4.0, 7.0])  # Hz
_SATURATION = 1.5  # m/s²
_REFERENCE_MOTION = 0.5
"""The gain at a reference electrode, which moves less than the cap."""


class GaitArtifacts:
    r"""The sources of all motion artifacts. It also modulates the source `gamma` with the gait phase.

    Notes
    -----
    Each source has its own random pattern of shape (sites,), which is partly smooth over the scalp and
    grows towards the edge of the cap. With the settings of `GaitArtifact` and `Jolt`, the sources in µV
    are:

    1. Harmonics. For the gait phase :math:`\phi` from 0 to 1 and the speed :math:`v`, two sources for
       each :math:`k = 1, \ldots, 16` are the real and the imaginary part of
       :math:`\mathrm{harmonics} \cdot h_k (v / v_0)^{\mathrm{speed\_exponent}} e^{2 \pi i k \phi}`, with
       :math:`v_0` = 2.5 km/h. The heights :math:`h_k` are about :math:`1 / \max(k, 2)`, times 0.35 for
       odd :math:`k`, and are scaled to unit norm.
    2. Head motion. For each axis of the head's acceleration :math:`a` in m/s²,
       :math:`\mathrm{head\_motion} \cdot 1.5 \tanh(a / 1.5)`.
    3. Heel strikes. For each foot, `ringing` near 5, 8 and 12 Hz with a decay of 80 ms and log-normal
       sizes.
    4. Jolts. After a slip, a collision or a fall, `ringing` near 1.5, 2.5, 4 and 7 Hz with a decay of 0.3
       s and normal sizes. It starts after 40 to 120 ms, when the shock reaches the head. A turn gives a
       `bump` of 1.6 s.

    The sources of 1 and 2 are also multiplied by an `Envelope`. Real gait artifacts differ between
    people, speeds and electrodes, and correlate poorly with head acceleration [1]_. So only part 2
    follows it, and regression on an IMU cannot remove the rest. The forms and sizes are assumptions.

    References
    ----------
    .. [1] Kline, J. E., Huang, H. J., Snyder, K. L. and Ferris, D. P. (2015). Isolating gait-related
       movement artifacts in electroencephalography during human walking. Journal of Neural Engineering.
    """

    def __init__(self, context: SynthesisContext, gamma: int) -> None:
        self._context, self._rng = context, context.rng("impacts")
        person, mixer = context.person, context.mixer
        gait, walking, gain = person.gait, person.walking, context.artifact_gain(person.gait)

        orders = np.arange(1, _HARMONICS + 1)
        heights = np.where(orders % 2, 0.35, 1.0) / np.maximum(orders, 2)
        heights *= np.exp(0.25 * context.personal("harmonic heights", _HARMONICS))
        heights = np.repeat(heights / np.linalg.norm(heights), 2)[:, None]
        jitter = Envelope(context.rng("strides"), len(heights), gait.stride_jitter, context.rate)
        patterns = gain * gait.harmonics.mean * heights * self._patterns("harmonics", len(heights))
        self._first = mixer.add_sources("gait", patterns, jitter.chunk)
        contact = Envelope(context.rng("contact"), 3, 2 * gait.stride_jitter, context.rate)
        patterns = gain * gait.head_motion.mean * self._patterns("head motion", 3)
        mixer.add_sources("gait", patterns, contact.chunk)
        patterns = gain * gait.heel_strike.mean * self._patterns("strikes", 6) / np.sqrt(3)
        self._strikes = mixer.add_sources("gait", patterns)
        patterns = context.artifact_gain(person.jolt) * self._patterns("jolts", len(_JOLT_MODES)) / 2
        self._jolts = mixer.add_sources("jolt", patterns)
        self._tuning = np.exp(0.15 * context.personal("cap stiffness", 1))
        self._ringing = ringing(mixer.lags(0.0, 0.5), self._tuning * _STRIKE_MODES, 0.08)
        modulation = person.task_scale * walking.scale * walking.phase_modulation.mean * log(10) / 20
        self._constants = self._first, gamma, context.rate, gait.speed_exponent, modulation
        context.on("heel_strike", self._strike)
        context.on_artifact("slip collision fall", self._shock)
        context.on("turn", self._turn)

    def write(self, samples: int) -> None:
        """Write the drives that follow the body's motion, for the samples that are rendered next."""
        motion, mixer = self._context.cap_motion, self._context.mixer
        if motion.count > 1:
            drives = mixer.waves[mixer.cursor : mixer.cursor + samples]
            _write(*motion.arrays, drives, mixer.position, self._constants)

    def _patterns(self, name: str, rows: int) -> Array:
        """Random patterns of shape (rows, sites): a linear gradient plus independent noise, times a gain."""
        context, head = self._context, self._context.head
        sites = len(head.sites)
        smooth = context.personal(f"{name} smooth", rows, 4) @ np.vstack([head.directions.T, np.ones(sites)])
        private = context.personal(name, sites, rows).T
        gains = 1 + (context.person.gait.rim_gain - 1) * np.clip(1 - head.directions[:, 2], 0, 1)
        gains *= np.exp(0.3 * context.personal("fit", sites))
        gains[len(head.channels) :] = _REFERENCE_MOTION
        return context.electrode.motion * gains * (0.5 * smooth + 0.6 * private)

    def _strike(self, strike: Trigger) -> None:
        mixer = self._context.mixer
        sizes = strike.size * np.exp(self._rng.normal(0, self._context.person.gait.stride_jitter, (3, 1)))
        mixer.add_wave(self._strikes + 3 * (strike.side == "right"), strike.time, sizes * self._ringing)

    def _shock(self, shock: Trigger) -> None:
        mixer, rng = self._context.mixer, self._rng
        size = self._context.person.jolt.slip.mean * (4.0 if shock.kind == "fall" else shock.size)
        lags = np.maximum(mixer.lags(shock.time, 2.0) - rng.uniform(0.04, 0.12), 0.0)
        waves = ringing(lags, self._tuning * _JOLT_MODES * np.exp(rng.normal(0, 0.2)), 0.3)
        mixer.add_wave(self._jolts, shock.time, size * rng.normal(0.35, 0.9, (len(waves), 1)) * waves)

    def _turn(self, turn: Trigger) -> None:
        mixer = self._context.mixer
        size = self._context.person.jolt.turn.mean * turn.size / (pi / 2)
        sizes = size * self._rng.normal(0.9, 0.4, (len(_JOLT_MODES), 1))
        mixer.add_wave(self._jolts, turn.time, sizes * bump(mixer.lags(turn.time, 1.6), 0.0, 0.5, 1.6))


@njit(cache=True)
def _write(gait: Array, links: Array, count: int, waves: Array, position: int, constants: tuple) -> None:
    first, gamma, rate, speed_exponent, modulation = constants
    for i, drives in enumerate(waves):
        before, after, fraction = locate(gait, count, (position + i) / rate)
        if before == after:
            continue
        q = links[before, _HEAD, QUATERNION:]
        in_head = into_frame(
            (q[0], q[1], q[2], q[3]),
            acceleration(gait, links, before, fraction, _HEAD, 0),
            acceleration(gait, links, before, fraction, _HEAD, 1),
            acceleration(gait, links, before, fraction, _HEAD, 2),
        )
        for axis in range(3):
            drives[first + 2 * _HARMONICS + axis] = _SATURATION * tanh(in_head[axis] / _SATURATION)

        speed, phase = speed_and_phase(gait, before, after, fraction)
        if speed <= 0:
            continue
        phasor = complex(cos(2 * pi * phase), sin(2 * pi * phase))
        drives[gamma] += modulation * min(1.0, speed / 0.2) * (phasor * phasor).real
        harmonic = complex((speed / _BASE_SPEED) ** speed_exponent, 0.0)
        for order in range(_HARMONICS):
            harmonic *= phasor
            drives[first + 2 * order] = harmonic.real
            drives[first + 2 * order + 1] = harmonic.imag
