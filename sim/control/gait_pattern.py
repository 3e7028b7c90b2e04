"""The gait pattern: task-space targets for the feet, knees, pelvis, trunk and arms within a step.

Notes
-----
The pattern is gaitloop's own. No joint follows a stored curve. Each target is an acceleration from `pd`
or `cubic`, with a weight. Movements scale with the step length.

- Ground reaction: no horizontal moment about the planned centre of pressure (weight 3,000), and no
  vertical one (100). A sliding foot should also carry no shear force.
- Stance leg: the contact point stays fixed (100), the sole rolls flat, and the knee flexes under the
  load. Late in a long step the heel rises. A sliding foot is kept under the centre of mass.
- Trailing leg: the knee flexes until toe-off, which lifts the heel.
- Swing leg: the heel follows a cubic to its landing position (3), and the foot clears the floor by 2 cm.
  The knee extends and the toes rise before landing.
- Upper body: the pelvis and the trunk stay upright (4). They twist and roll, and the arms swing, as
  sinusoids of the gait phase.

A target that starts or ends abruptly jerks the swinging leg and the pelvis, which shows as ripple in the
torques of both hips and knees. So a foot's weight rises over 0.12 s after it lands and falls as it is
unloaded, the knee begins to flex before the other foot lands, and the swing's acceleration is limited.
"""

import cmath
import math

import numpy as np

from gaitloop.core import skeleton as sk
from gaitloop.core.interfaces import TICK
from gaitloop.sim.control.capture_point import FLAT, clip
from gaitloop.sim.control.foot_placement import STEP_LENGTH
from gaitloop.sim.control.footsteps import FootstepPlanner
from gaitloop.sim.control.inverse_dynamics import COP_MOMENT, FOOT, JOINT, PELVIS, RISE, SHEAR, TARGETS
from gaitloop.sim.control.posture import FootState, Posture
from gaitloop.sim.control.standing import RESTING_ELBOW, STANDING_KNEE
from gaitloop.sim.control.targets import TaskTargets, cubic, pd
from gaitloop.sim.gait_state_machine import GaitStateMachine
from gaitloop.sim.model import kinematic_tree as tree

# Weights of the targets.
_BALANCE, _FIXED, _NO_PIVOTING, _UPRIGHT, _SMOOTH, _FOOT_PATH = 3000.0, 100.0, 100.0, 4.0, 4.8, 3.0
_FLAT_SOLE, _FACING, _SWING_SOLE, _KNEE, _ARM, _ANKLE, _HEEL_RISE = 1.0, 1.0, 0.1, 0.04, 0.03, 0.01, 0.002
_LANDING, _LEAVING = 0.35, 0.11
"""The weight that holds a foot still at heel strike and at toe-off. Between them it is `_FIXED`."""
_GRIP_TIME = 0.12  # s
_PRE_SWING, _PRE_SWING_TIME = 37.0, 0.1
"""The stance knee's added acceleration in rad/s² at the other heel strike, and the seconds that it grows."""

# Radians, in a step of `STEP_LENGTH`.
_LOADED_KNEE, _TOE_OFF_KNEE, _LANDING_KNEE = 0.1, 0.69, 0.12
_HEEL_UP, _TOES_UP, _SWINGING_ANKLE = 0.066, 0.31, 0.08
_PELVIS_TWIST, _PELVIS_ROLL, _ARM_SWING = 0.06, 0.025, 0.24

_PEAK, _LOW = 0.22, 0.83
"""The fractions of the swing at which the heel is highest, and from which it stays near the floor."""
_CLEARANCE = 0.02  # m
_SHORT = 0.3
"""A step shorter than this share of `STEP_LENGTH` is taken with flat feet."""
_HEEL, _BALL = -sk.HEEL_BEHIND_ANKLE, sk.BALL_AHEAD_OF_ANKLE


class GaitPattern:
    """Fills in the arrays `targets` and `contacts` of `inverse_dynamics`."""

    def __init__(self, fsm: GaitStateMachine, steps: FootstepPlanner, height: float) -> None:
        self._fsm, self._steps, self._height = fsm, steps, height
        self.targets, self.contacts = np.zeros((TARGETS, 2)), np.zeros((3, 7))
        self._amplitude = 0.0

    def update(self, body: Posture) -> None:
        """Fill in `targets`, and the feet's `contacts`, for the next tick."""
        steps, height, targets = self._steps, self._height, TaskTargets(body)
        size = clip(steps.length / (STEP_LENGTH * height), 0.0, 1.3)
        self._amplitude += 4 * TICK * (size - self._amplitude)
        targets.set(RISE, 0.0, _SMOOTH)
        self._upper_body(targets, body)
        frictions = self._ground_reaction(targets)
        for side, foot in enumerate(body.feet):
            if side == steps.stance or steps.support == "stand":
                pivot = self._stance_leg(targets, body, side)
            elif steps.support == "double":
                pivot = self._trailing_leg(targets, foot, side)
            else:
                pivot = self._swing_leg(targets, body, side)
            # A foot above the floor gets less load, or the leg would kick.
            touch = clip(2 - foot.clearance / 0.02, 0.1, 1.0)
            point, cop = (pivot * height, 0.0, -sk.ANKLE_HEIGHT * height), steps.cops[side]
            shares = touch * steps.loads[side], touch * frictions[side]
            self.contacts[side] = *point, cop.real, cop.imag, *shares
        self.targets[:, 0], self.targets[:, 1] = targets.acc, targets.weights

    def _ground_reaction(self, targets: TaskTargets) -> list[float]:
        """Set the targets for the ground reaction, and return each foot's share of the shear force."""
        sliding, frictions, no_shear = self._steps.sliding, list(self._steps.loads), 0.0
        if sliding is not None and frictions[sliding]:
            no_shear = _BALANCE * frictions[sliding] ** 4
            frictions[sliding], frictions[1 - sliding] = 0.0, float(frictions[1 - sliding] > 0)
        for axis in range(2):
            targets.set(COP_MOMENT + axis, 0.0, _BALANCE)
            targets.set(SHEAR + axis, 0.0, no_shear)
        targets.set(COP_MOMENT + 2, 0.0, _NO_PIVOTING + no_shear)
        return frictions

    def _upper_body(self, targets: TaskTargets, body: Posture) -> None:
        steps, fsm, pelvis, amplitude = self._steps, self._fsm, body.pelvis, self._amplitude
        angle = math.pi * (steps.progress + steps.stance)
        # The phase leads make up for the lag of PD control.
        swing, roll = amplitude * math.cos(angle + 0.6), _PELVIS_ROLL * amplitude * math.sin(angle + 1.2)
        turn = math.remainder(fsm.heading - _PELVIS_TWIST * swing - pelvis.yaw, math.tau)
        targets.set(PELVIS, pd(turn, pelvis.yaw_rate - fsm.yaw_rate, 14.0), _FACING)
        targets.set(PELVIS + 1, pd(roll - pelvis.roll, pelvis.roll_rate, 14.0), _UPRIGHT)
        targets.set(PELVIS + 2, pd(-pelvis.pitch, pelvis.pitch_rate, 14.0), _UPRIGHT)
        targets.pd_joint(tree.WAIST_YAW, 1.3 * _PELVIS_TWIST * swing, 14.0, _FACING)
        targets.pd_joint(tree.WAIST_ROLL, -roll, 14.0, _UPRIGHT)
        targets.pd_joint(tree.WAIST, 0.03 * amplitude, 14.0, _UPRIGHT)
        for first, forwards in ((0, -swing), (tree.PER_SIDE, swing)):
            targets.pd_joint(first + tree.SHOULDER, _ARM_SWING * forwards, 12.0, _ARM)
            targets.pd_joint(first + tree.ELBOW, RESTING_ELBOW + 0.1 * (amplitude + forwards), 12.0, _ARM)

    def _last_size(self) -> float:
        return clip(self._steps.last_length / (STEP_LENGTH * self._height), 0.0, 1.2)

    def _stance_leg(self, targets: TaskTargets, body: Posture, side: int) -> float:
        """Set the targets of the leg that takes the weight. Each leg's method returns its pivot."""
        steps, foot, row = self._steps, body.feet[side], FOOT[side]
        pitch, pitch_rate = foot.attitude.pitch, foot.attitude.pitch_rate
        hold = _FIXED
        if steps.support == "double" and steps.last_length and not self._fsm.urgent:
            hold = _blend(_LANDING, _FIXED, steps.fraction * steps.timing.double / _GRIP_TIME)
        pivot = _fix_foot(targets, foot, side, hold, on_heel=pitch > -FLAT and not steps.pushing)
        flexion = self._amplitude**2 * max(math.cos(2.6 * (steps.progress - 0.1)), 0.0) ** 2
        targets.pd_joint(tree.KNEES[side], STANDING_KNEE + _LOADED_KNEE * flexion, 14.0, _KNEE)
        if steps.support == "double" and pitch > FLAT / 2:
            seconds = (0.84 - steps.fraction) * steps.timing.double
            targets.set(row + 5, cubic(-pitch, pitch_rate, seconds, -0.4), _FLAT_SOLE)
        if steps.pushing:
            rise = _HEEL_UP * self._amplitude
            targets.set(row + 5, cubic(-rise - pitch, pitch_rate, steps.remaining, -12 * rise), _HEEL_RISE)
            nearness = max(1 - steps.remaining / _PRE_SWING_TIME, 0.0)
            targets.acc[JOINT + tree.KNEES[side]] += _PRE_SWING * self._amplitude**2 * min(nearness, 1.0)
        if side == steps.sliding:
            error = body.com.xy - (foot.heel.xy + foot.ball.xy) / 2
            drift = foot.heel.velocity - body.com.velocity
            targets.set(row, pd(error.real, drift.real, 10.0), _FOOT_PATH)
            targets.set(row + 1, pd(error.imag, drift.imag, 10.0), _FOOT_PATH)
        return pivot

    def _trailing_leg(self, targets: TaskTargets, foot: FootState, side: int) -> float:
        steps, knee, size, sole = (self._steps, tree.KNEES[side], self._last_size(), foot.attitude)
        hold = _FIXED if self._fsm.urgent else _blend(_FIXED, _LEAVING, steps.fraction**1.5)
        pivot = _fix_foot(targets, foot, side, hold, on_heel=sole.pitch > FLAT)
        if size < _SHORT and steps.remaining > 0.1:
            targets.pd_joint(knee, STANDING_KNEE, 14.0, _KNEE / 10)
        else:
            bend = _TOE_OFF_KNEE * (1 + min(size, 1.0)) / 2
            rate = min(1.6 * bend / steps.timing.double, 4.5)
            targets.cubic_joint(knee, bend, steps.remaining, rate, 1.5 * _KNEE)
            targets.set(FOOT[side] + 5, min(pd(-sole.pitch, sole.pitch_rate, 20.0), 0.0), 1e-4)
        return pivot

    def _swing_leg(self, targets: TaskTargets, body: Posture, side: int) -> float:
        steps, height, row, foot = self._steps, self._height, FOOT[side], body.feet[side]
        heel, sole, fraction, remaining = foot.heel, foot.attitude, steps.fraction, steps.remaining
        ahead = cmath.rect(1.0, steps.landing_yaw)
        error = steps.landing + _HEEL * height * ahead - heel.xy
        elapsed, seconds = fraction * steps.timing.swing, remaining - TICK
        if self._fsm.urgent:
            limit = min(10 + 300 * elapsed, 80.0)
        else:
            # The foot brakes over a longer time than it must, so that the hip's torque stays smooth.
            limit, seconds = 7.5 + 40 * elapsed, max(seconds, 0.145)
        along = complex(
            cubic(error.real, heel.velocity.real, seconds), cubic(error.imag, heel.velocity.imag, seconds)
        )
        along *= limit / max(abs(along), limit)
        targets.set(row, along.real, _FOOT_PATH)
        targets.set(row + 1, along.imag, _FOOT_PATH)
        targets.set(row + 2, clip(self._lift(foot), -25.0, 25.0), _FOOT_PATH)
        turn = math.remainder(steps.landing_yaw - sole.yaw, math.tau)
        targets.set(row + 3, cubic(turn, sole.yaw_rate, remaining - 0.05), _SWING_SOLE)
        targets.set(row + 4, pd(-sole.roll, sole.roll_rate, 20.0), _SWING_SOLE)

        rolled_off = self._last_size() > _SHORT
        reach = ((steps.landing - body.feet[1 - side].xy) / ahead).real / (STEP_LENGTH * height)
        if rolled_off and fraction < 0.5:
            targets.pd_joint(side * tree.PER_SIDE + tree.ANKLE, _SWINGING_ANKLE, 15 + 12 * fraction, _ANKLE)
        else:
            toes_up = _TOES_UP * clip(reach - _SHORT, 0.0, 0.9)
            seconds = remaining if rolled_off else 0.4 * remaining
            targets.set(row + 5, cubic(toes_up - sole.pitch, sole.pitch_rate, seconds), _ANKLE)
        if reach > _SHORT and fraction > 0.5:
            targets.cubic_joint(
                tree.KNEES[side], _LANDING_KNEE, remaining - TICK, 0.0, 1.8 * _KNEE * (fraction - 0.5)
            )
        return _HEEL

    def _lift(self, foot: FootState) -> float:
        """The swinging heel's upward acceleration."""
        heel, fraction, swing = foot.heel, self._steps.fraction, self._steps.timing.swing
        if fraction < _PEAK - 0.1:
            seconds, top = (_PEAK - fraction) * swing, (0.025 + 0.04 * self._last_size()) * self._height
            rise = min(cubic(max(top - heel.height, 0.35 * heel.vz * seconds), heel.vz, seconds), 8.0)
        elif fraction < _LOW - 0.12:
            rise = cubic(_CLEARANCE / 2 - heel.height, heel.vz, (_LOW - fraction) * swing, -0.11)
        else:
            rise = cubic(-heel.height, heel.vz, self._steps.remaining, -0.1)
        if fraction >= 0.85:
            return rise
        floor = _CLEARANCE * min(5 * fraction, 1.0, 4 * (1 - fraction))
        sinking = _CLEARANCE * 4 / swing * clip(5 * fraction - 2.5, 0.0, 1.0)
        needed = max(pd(floor - end.height, end.vz + sinking, 19.0) for end in (heel, foot.ball))
        # At toe-off the ball is still on the floor, and must not stop the rising heel from slowing.
        return rise + max(needed - rise, 0.0) * min(9 * fraction, 1.0)


def _blend(first: float, last: float, share: float) -> float:
    """A weight on its way from `first` to `last`, by equal factors."""
    return first * (last / first) ** min(share, 1.0)


def _fix_foot(targets: TaskTargets, foot: FootState, side: int, weight: float, on_heel: bool) -> float:
    """Keep a foot still and flat. Return its pivot, in body heights ahead of the ankle."""
    row, point, sole = FOOT[side], foot.heel if on_heel else foot.ball, foot.attitude
    targets.set(row, -30 * point.velocity.real, weight)
    targets.set(row + 1, -30 * point.velocity.imag, weight)
    targets.set(row + 2, pd(-point.height, max(point.vz, 0.0), 20.0), weight)
    targets.set(row + 3, -30 * sole.yaw_rate, _FLAT_SOLE)
    targets.set(row + 4, pd(-sole.roll, sole.roll_rate, 20.0), _FLAT_SOLE)
    targets.set(row + 5, pd(-sole.pitch, sole.pitch_rate, 20.0), _FLAT_SOLE)
    return _HEEL if on_heel else _BALL
