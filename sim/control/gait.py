"""The shape of the gait: what feet, knees, pelvis, trunk and arms aim at within a step.

No joint follows a stored curve. The angles come out of a few landmarks, the foot's path and the balance.
"""

import cmath
import math

import numpy as np

from gaitloop.core import skeleton as sk
from gaitloop.core.interfaces import TICK
from gaitloop.sim.control.balance import FLAT, clip
from gaitloop.sim.control.foot_placement import STRIDE
from gaitloop.sim.control.footsteps import Footsteps
from gaitloop.sim.control.inverse_dynamics import AIMS, FOOT, PELVIS, PRESSURE, RISE, SHEAR
from gaitloop.sim.control.posture import Foot, Posture
from gaitloop.sim.control.standing import RESTING_ELBOW, STANDING_KNEE
from gaitloop.sim.control.targets import Aims, arrive, hold
from gaitloop.sim.gait_state_machine import GaitStateMachine
from gaitloop.sim.model.kinematic_tree import (
    ANKLE,
    ELBOW,
    KNEE,
    PER_SIDE,
    SHOULDER,
    WAIST,
    WAIST_ROLL,
    WAIST_YAW,
)

# Weights, from what must be to what would be nice.
_BALANCE, _PLANTED, _NO_PIVOTING, _UPRIGHT, _SMOOTH, _FOOT_PATH = 3000.0, 100.0, 100.0, 4.0, 3.0, 3.0
_FLAT_SOLE, _FACING, _SWING_SOLE, _KNEE, _ARM, _ANKLE, _HEEL_RISE = 1.0, 1.0, 0.1, 0.04, 0.03, 0.01, 0.002

# Landmarks in radians, for a step as long as `STRIDE`.
_LOADED_KNEE, _PARTING_KNEE, _LANDING_KNEE = 0.12, 0.71, 0.1
_HEEL_UP, _TOES_UP, _SWINGING_ANKLE = 0.07, 0.35, 0.08
_PELVIS_TWIST, _PELVIS_ROLL, _ARM_SWING = 0.06, 0.025, 0.24

_TOP, _SKIM = 0.22, 0.72
"""Shares of the swing at which the heel is highest, and from which it skims the floor."""
_CLEARANCE = 0.02  # m
_SHORT = 0.3
"""A step under this share of `STRIDE` is taken flat-footed."""
_HEEL, _BALL = -sk.HEEL_BEHIND_ANKLE, sk.BALL_AHEAD_OF_ANKLE


class Gait:
    def __init__(self, pilot: GaitStateMachine, steps: Footsteps, height: float) -> None:
        self._pilot, self._steps, self._height = pilot, steps, height
        self.aims, self.contacts = np.zeros((AIMS, 2)), np.zeros((3, 7))
        self._vigour = 0.0

    def shape(self, body: Posture) -> None:
        """Fill in `aims`, and the feet's `contacts`, for the next tick."""
        steps, height, aims = self._steps, self._height, Aims(body)
        self._vigour += 4 * TICK * (clip(steps.length / (STRIDE * height), 0.0, 1.3) - self._vigour)
        aims.set(RISE, 0.0, _SMOOTH)
        self._carry_trunk(aims, body)
        grips = self._use_floor(aims)
        for side, foot in enumerate(body.feet):
            if side == steps.stance or steps.stage == "stand":
                pivot = self._bear(aims, body, side)
            elif steps.stage == "both":
                pivot = self._trail(aims, foot, side)
            else:
                pivot = self._swing(aims, body, side)
            # A leg that pushed on thin air as hard as on the floor would kick.
            touch = clip(2 - min(foot.heel.height, foot.ball.height) / 0.02, 0.1, 1.0)
            point, pressure = (pivot * height, 0.0, -sk.ANKLE_HEIGHT * height), steps.pressures[side]
            shares = touch * steps.loads[side], touch * grips[side]
            self.contacts[side] = *point, pressure.real, pressure.imag, *shares
        self.aims[:, 0], self.aims[:, 1] = aims.changes, aims.weights

    def _use_floor(self, aims: Aims) -> list[float]:
        """Say what the floor may be asked for, and return each foot's share of the friction."""
        slick, grips, caution = self._steps.slick, list(self._steps.loads), 0.0
        if slick is not None and grips[slick]:
            caution = _BALANCE * grips[slick] ** 4
            grips[slick], grips[1 - slick] = 0.0, float(grips[1 - slick] > 0)
        for axis in range(2):
            aims.set(PRESSURE + axis, 0.0, _BALANCE)
            aims.set(SHEAR + axis, 0.0, caution)
        aims.set(PRESSURE + 2, 0.0, _NO_PIVOTING + caution)
        return grips

    def _carry_trunk(self, aims: Aims, body: Posture) -> None:
        steps, pilot, pelvis, vigour = self._steps, self._pilot, body.pelvis, self._vigour
        angle = math.pi * (steps.progress + steps.stance)
        # These lead by the lag of the springs that follow them.
        swing, roll = vigour * math.cos(angle + 0.6), _PELVIS_ROLL * vigour * math.sin(angle + 1.2)
        turn = math.remainder(pilot.heading - _PELVIS_TWIST * swing - pelvis.yaw, math.tau)
        aims.set(PELVIS, hold(turn, pelvis.yaw_rate - pilot.yaw_rate, 14.0), _FACING)
        aims.set(PELVIS + 1, hold(roll - pelvis.roll, pelvis.roll_rate, 14.0), _UPRIGHT)
        aims.set(PELVIS + 2, hold(-pelvis.pitch, pelvis.pitch_rate, 14.0), _UPRIGHT)
        aims.hold_joint(WAIST_YAW, 1.3 * _PELVIS_TWIST * swing, 14.0, _FACING)
        aims.hold_joint(WAIST_ROLL, -roll, 14.0, _UPRIGHT)
        aims.hold_joint(WAIST, 0.03 * vigour, 14.0, _UPRIGHT)
        for first, forwards in ((0, -swing), (PER_SIDE, swing)):
            aims.hold_joint(first + SHOULDER, _ARM_SWING * forwards, 12.0, _ARM)
            aims.hold_joint(first + ELBOW, RESTING_ELBOW + 0.1 * (vigour + forwards), 12.0, _ARM)

    def _last_stride(self) -> float:
        return clip(self._steps.last_length / (STRIDE * self._height), 0.0, 1.2)

    def _bear(self, aims: Aims, body: Posture, side: int) -> float:
        """A leg that takes the weight: the foot rolls down from its heel, and the knee gives a little."""
        steps, foot, row = self._steps, body.feet[side], FOOT[side]
        pitch, pitch_rate = foot.attitude.pitch, foot.attitude.pitch_rate
        pivot = _plant(aims, foot, side, on_heel=pitch > -FLAT and not steps.pushing)
        give = self._vigour**2 * max(math.cos(2.6 * (steps.progress - 0.1)), 0.0) ** 2
        aims.hold_joint(side * PER_SIDE + KNEE, STANDING_KNEE + _LOADED_KNEE * give, 14.0, _KNEE)
        if steps.stage == "both" and pitch > FLAT / 2:
            seconds = (0.6 - steps.share) * steps.timing.shift
            aims.set(row + 5, arrive(-pitch, pitch_rate, seconds, -0.4), _FLAT_SOLE)
        if steps.pushing:
            rise = _HEEL_UP * self._vigour
            aims.set(row + 5, arrive(-rise - pitch, pitch_rate, steps.left, -12 * rise), _HEEL_RISE)
        if side == steps.slick:
            # A sole without grip holds the body up only from underneath.
            way = body.centre.spot - (foot.heel.spot + foot.ball.spot) / 2
            drift = foot.heel.velocity - body.centre.velocity
            aims.set(row, hold(way.real, drift.real, 10.0), _FOOT_PATH)
            aims.set(row + 1, hold(way.imag, drift.imag, 10.0), _FOOT_PATH)
        return pivot

    def _trail(self, aims: Aims, foot: Foot, side: int) -> float:
        """A leg that gives up the weight: its knee bends, and that lifts its heel."""
        steps, knee, stride, sole = self._steps, side * PER_SIDE + KNEE, self._last_stride(), foot.attitude
        pivot = _plant(aims, foot, side, on_heel=sole.pitch > FLAT)
        if stride < _SHORT and steps.left > 0.1:
            aims.hold_joint(knee, STANDING_KNEE, 14.0, _KNEE / 10)
        else:
            bend = _PARTING_KNEE * (1 + min(stride, 1.0)) / 2
            aims.move_joint(knee, bend, steps.left, min(1.6 * bend / steps.timing.shift, 4.0), _KNEE)
            aims.set(FOOT[side] + 5, min(hold(-sole.pitch, sole.pitch_rate, 20.0), 0.0), 1e-4)
        return pivot

    def _swing(self, aims: Aims, body: Posture, side: int) -> float:
        """A leg in the air: the heel makes for its spot, and the knee straightens before it lands."""
        steps, height, row, foot = self._steps, self._height, FOOT[side], body.feet[side]
        heel, sole, share, left = foot.heel, foot.attitude, steps.share, steps.left
        ahead = cmath.rect(1.0, steps.landing_yaw)
        way = steps.landing + _HEEL * height * ahead - heel.spot
        most = min(5 + 150 * share * steps.timing.swing, 40.0) * (1 + self._pilot.urgent)
        along = complex(
            arrive(way.real, heel.velocity.real, left - TICK),
            arrive(way.imag, heel.velocity.imag, left - TICK),
        )
        along *= most / max(abs(along), most)
        aims.set(row, along.real, _FOOT_PATH)
        aims.set(row + 1, along.imag, _FOOT_PATH)
        aims.set(row + 2, clip(self._lift(foot), -25.0, 25.0), _FOOT_PATH)
        turn = math.remainder(steps.landing_yaw - sole.yaw, math.tau)
        aims.set(row + 3, arrive(turn, sole.yaw_rate, left - 0.05), _SWING_SOLE)
        aims.set(row + 4, hold(-sole.roll, sole.roll_rate, 20.0), _SWING_SOLE)

        rolled_off = self._last_stride() > _SHORT
        reach = ((steps.landing - body.feet[1 - side].spot) / ahead).real / (STRIDE * height)
        if rolled_off and share < 0.5:
            aims.hold_joint(side * PER_SIDE + ANKLE, _SWINGING_ANKLE, 14 + 12 * share, _ANKLE)
        else:
            toes_up = _TOES_UP * clip(reach - _SHORT, 0.0, 0.9)
            seconds = left if rolled_off else 0.4 * left
            aims.set(row + 5, arrive(toes_up - sole.pitch, sole.pitch_rate, seconds), _ANKLE)
        if reach > _SHORT and share > 0.5:
            aims.move_joint(side * PER_SIDE + KNEE, _LANDING_KNEE, left - TICK, 0.0, _KNEE * (share - 0.5))
        return _HEEL

    def _lift(self, foot: Foot) -> float:
        """The swinging heel's upward acceleration."""
        heel, share, swing = foot.heel, self._steps.share, self._steps.timing.swing
        if share < _TOP - 0.1:
            seconds, top = (_TOP - share) * swing, (0.025 + 0.04 * self._last_stride()) * self._height
            rise = min(arrive(max(top - heel.height, 0.35 * heel.climb * seconds), heel.climb, seconds), 8.0)
        elif share < _SKIM - 0.12:
            rise = arrive(1.4 * _CLEARANCE - heel.height, heel.climb, (_SKIM - share) * swing, -0.22)
        else:
            rise = arrive(-heel.height, heel.climb, self._steps.left, -0.1)
        if share >= 0.85:
            return rise
        floor = _CLEARANCE * min(5 * share, 1.0, 4 * (1 - share))
        sinking = _CLEARANCE * 4 / swing * clip(5 * share - 2.5, 0.0, 1.0)
        return max(rise, *(hold(floor - end.height, end.climb + sinking, 25.0) for end in (heel, foot.ball)))


def _plant(aims: Aims, foot: Foot, side: int, on_heel: bool) -> float:
    """Keep a foot still and flat. Returns how far ahead of the ankle it pivots, in statures."""
    row, point, sole = FOOT[side], foot.heel if on_heel else foot.ball, foot.attitude
    aims.set(row, -30 * point.velocity.real, _PLANTED)
    aims.set(row + 1, -30 * point.velocity.imag, _PLANTED)
    aims.set(row + 2, hold(-point.height, max(point.climb, 0.0), 20.0), _PLANTED)
    aims.set(row + 3, -30 * sole.yaw_rate, _FLAT_SOLE)
    aims.set(row + 4, hold(-sole.roll, sole.roll_rate, 20.0), _FLAT_SOLE)
    aims.set(row + 5, hold(-sole.pitch, sole.pitch_rate, 20.0), _FLAT_SOLE)
    return _HEEL if on_heel else _BALL
