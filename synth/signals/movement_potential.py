"""The movement-related cortical potential (MRCP) before a gait start or a turn."""

import numpy as np

from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.events import Trigger
from gaitloop.synth.waveforms import peaks, ramp

_MOTOR_POTENTIAL = ((0.0, 1.0, 0.23), (0.75, -0.18, 0.2))


def add_mrcp(context: SynthesisContext) -> None:
    r"""Add the MRCP: sources under FCCz, CCPz, C3 and C4, which respond to each intended movement.

    Notes
    -----
    Let :math:`t` be the seconds from the negative peak, which comes ``peak_latency`` after the movement's
    onset. Let :math:`A` be ``start_amplitude`` or ``turn_amplitude``, and :math:`B`
    ``lateral_amplitude``, in µV. The readiness potential (FCCz), the motor potential (CCPz) and, for a
    turn, the contralateral part (C3 or C4) are

    .. math::
        s_1 &= 0.36 A\, (r(t; -2.6, 0) - r(t; 0.6, 2.6)), \\
        s_2 &= 0.68 A\, (e^{-t^2 / (2 \cdot 0.23^2)} - 0.18\, e^{-(t - 0.75)^2 / (2 \cdot 0.2^2)}), \\
        s_3 &= B\, (r(t; -1, 0) - r(t; 0.3, 1.5)).

    Each is multiplied by :math:`-g E a^{\mathrm{angle\_exponent}}`, where :math:`a` is a turn's angle as
    a share of 90 degrees, at most 1, and 1 for a start. Each fades in over 0.2 s, from at most 2.5 s
    before the onset.

    For the potential and its parts, see [1]_. The shapes are gaitloop's own, fitted to a real average
    over 50 foot lifts. The part for turns is an assumption, and by default the same for any angle.

    References
    ----------
    .. [1] Shibasaki, H. and Hallett, M. (2006). What is the Bereitschaftspotential? Clinical
       Neurophysiology 117, 2341-2356.
    """
    settings, dipole = context.person.mrcp, context.head.dipole
    midline = dipole("FCCz", 0.04, 0.018, "premotor"), dipole("CCPz", 0.04, 0.018, "foot")
    lateral = dipole("C3", width=0.015), dipole("C4", width=0.015)
    first = context.mixer.add_sources("mrcp", np.array(midline + lateral))

    def respond(movement: Trigger) -> None:
        gain, lags = context.draw_potential("mrcp", movement, 6.0)
        gain *= -context.behaviour.engagement * movement.size**settings.angle_exponent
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
        context.mixer.add_wave(first, movement.time, gain * courses)

    context.on("start left right", respond)
