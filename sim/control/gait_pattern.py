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

import math
from typing import NamedTuple

import numpy as np

from gaitloop.core import skeleton as sk
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Array
from gaitloop.sim.control.capture_point import FLAT, clip
from gaitloop.sim.control.foot_placement import STEP_LENGTH
from gaitloop.sim.control.footsteps import FootstepPlanner
from gaitloop.sim.control.inverse_dynamics import (
    COP_MOMENT,
    FOOT,
    FRICTION,
    JOINT,
    LOAD,
    PELVIS,
    POINT,
    RISE,
    SHEAR,
    TARGETS,
    VALUE,
)
from gaitloop.sim.control.posture import FootState, Posture
from gaitloop.sim.control.standing import RESTING_ELBOW, STANDING_KNEE
from gaitloop.sim.control.targets import aim, clear, cubic, cubic_joint, pd, pd_joint
from gaitloop.sim.gait_state_machine import GaitStateMachine
from gaitloop.sim.model import kinematic_tree as tree
from gaitloop.sim.model.jit import helper, kernel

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


class StepPlan(NamedTuple):
    """What the compiled functions below need of `FootstepPlanner`, whose names these are."""

    standing: bool
    double: bool
    stance: int
    sliding: int
    """-1 if no foot slides."""
    pushing: bool
    urgent: bool
    fraction: float
    remaining: float
    progress: float
    double_time: float
    swing_time: float
    landing: complex
    landing_yaw: float
    cops: tuple[complex, complex]
    loads: tuple[float, float]
    heading: float
    yaw_rate: float
    height: float
    amplitude: float
    """The step's length as a share of `STEP_LENGTH`, smoothed."""
    last_size: float
    """The same share for the previous step."""


class GaitPattern:
    """Fills in the arrays `targets` and `contacts` of `inverse_dynamics`."""

    def __init__(self, fsm: GaitStateMachine, steps: FootstepPlanner, height: float) -> None:
        self._fsm, self._steps, self._height = fsm, steps, height
        self.targets, self.contacts = np.zeros((TARGETS, 2)), np.zeros((3, 7))
        self._amplitude = 0.0

    def update(self, body: Posture) -> None:
        """Fill in `targets`, and the feet's `contacts`, for the next tick."""
        fsm, steps, usual = self._fsm, self._steps, STEP_LENGTH * self._height
        self._amplitude += 4 * TICK * (clip(steps.length / usual, 0.0, 1.3) - self._amplitude)
        cops, loads = steps.cops, steps.loads
        # Another type in any field would compile the kernel again.
        plan = StepPlan(
            steps.support == "stand", steps.support == "double", steps.stance,
            -1 if steps.sliding is None else steps.sliding, bool(steps.pushing), fsm.urgent,
            steps.fraction, steps.remaining, steps.progress, *steps.timing, steps.landing, steps.landing_yaw,
            (cops[0], cops[1]), (loads[0], loads[1]), float(fsm.heading), float(fsm.yaw_rate), self._height,
            self._amplitude, clip(steps.last_length / usual, 0.0, 1.2),
        )  # fmt: skip
        _fill(self.targets, self.contacts, body, plan)


@kernel
def _fill(targets: Array, contacts: Array, body: Posture, plan: StepPlan) -> None:
    clear(targets)
    aim(targets, RISE, 0.0, _SMOOTH)
    _upper_body(targets, body, plan)
    frictions = _ground_reaction(targets, plan)
    for side in range(2):
        if side == plan.stance or plan.standing:
            pivot = _stance_leg(targets, body, plan, side)
        elif plan.double:
            pivot = _trailing_leg(targets, body, plan, side)
        else:
            pivot = _swing_leg(targets, body, plan, side)
        # A foot above the floor gets less load, or the leg would kick.
        touch = clip(2 - body.feet[side].clearance / 0.02, 0.1, 1.0)
        row, cop = contacts[side], plan.cops[side]
        row[POINT], row[POINT + 2] = pivot * plan.height, -sk.ANKLE_HEIGHT * plan.height
        row[VALUE], row[VALUE + 1] = cop.real, cop.imag
        row[LOAD], row[FRICTION] = touch * plan.loads[side], touch * frictions[side]


@helper
def _ground_reaction(targets: Array, plan: StepPlan) -> tuple[float, float]:
    """Set the targets for the ground reaction, and return each foot's share of the shear force."""
    sliding, frictions, no_shear = plan.sliding, plan.loads, 0.0
    if sliding >= 0 and frictions[sliding]:
        no_shear = _BALANCE * frictions[sliding] ** 4
        other = 1.0 if frictions[1 - sliding] > 0 else 0.0
        frictions = (other, 0.0) if sliding else (0.0, other)
    for axis in range(2):
        aim(targets, COP_MOMENT + axis, 0.0, _BALANCE)
        aim(targets, SHEAR + axis, 0.0, no_shear)
    aim(targets, COP_MOMENT + 2, 0.0, _NO_PIVOTING + no_shear)
    return frictions


@helper
def _upper_body(targets: Array, body: Posture, plan: StepPlan) -> None:
    pelvis, amplitude, angle = body.pelvis, plan.amplitude, math.pi * (plan.progress + plan.stance)
    # The phase leads make up for the lag of PD control.
    swing, roll = amplitude * math.cos(angle + 0.6), _PELVIS_ROLL * amplitude * math.sin(angle + 1.2)
    turn = _wrapped(plan.heading - _PELVIS_TWIST * swing - pelvis.yaw)
    aim(targets, PELVIS, pd(turn, pelvis.yaw_rate - plan.yaw_rate, 14.0), _FACING)
    aim(targets, PELVIS + 1, pd(roll - pelvis.roll, pelvis.roll_rate, 14.0), _UPRIGHT)
    aim(targets, PELVIS + 2, pd(-pelvis.pitch, pelvis.pitch_rate, 14.0), _UPRIGHT)
    pd_joint(targets, body, tree.WAIST_YAW, 1.3 * _PELVIS_TWIST * swing, 14.0, _FACING)
    pd_joint(targets, body, tree.WAIST_ROLL, -roll, 14.0, _UPRIGHT)
    pd_joint(targets, body, tree.WAIST, 0.03 * amplitude, 14.0, _UPRIGHT)
    for side in range(2):
        first, forwards = side * tree.PER_SIDE, swing if side else -swing
        pd_joint(targets, body, first + tree.SHOULDER, _ARM_SWING * forwards, 12.0, _ARM)
        pd_joint(targets, body, first + tree.ELBOW, RESTING_ELBOW + 0.1 * (amplitude + forwards), 12.0, _ARM)


@helper
def _stance_leg(targets: Array, body: Posture, plan: StepPlan, side: int) -> float:
    """Set the targets of the leg that takes the weight. Each leg's function returns its pivot."""
    foot, row, knee = body.feet[side], FOOT[side], tree.KNEES[side]
    pitch, pitch_rate, hold = foot.attitude.pitch, foot.attitude.pitch_rate, _FIXED
    if plan.double and plan.last_size and not plan.urgent:
        hold = _blend(_LANDING, _FIXED, plan.fraction * plan.double_time / _GRIP_TIME)
    pivot = _fix_foot(targets, foot, side, hold, pitch > -FLAT and not plan.pushing)
    flexion = plan.amplitude**2 * max(math.cos(2.6 * (plan.progress - 0.1)), 0.0) ** 2
    pd_joint(targets, body, knee, STANDING_KNEE + _LOADED_KNEE * flexion, 14.0, _KNEE)
    if plan.double and pitch > FLAT / 2:
        seconds = (0.84 - plan.fraction) * plan.double_time
        aim(targets, row + 5, cubic(-pitch, pitch_rate, seconds, -0.4), _FLAT_SOLE)
    if plan.pushing:
        rise = _HEEL_UP * plan.amplitude
        aim(targets, row + 5, cubic(-rise - pitch, pitch_rate, plan.remaining, -12 * rise), _HEEL_RISE)
        nearness = clip(1 - plan.remaining / _PRE_SWING_TIME, 0.0, 1.0)
        targets[JOINT + knee, 0] += _PRE_SWING * plan.amplitude**2 * nearness
    if side == plan.sliding:
        error = body.com.xy - (foot.heel.xy + foot.ball.xy) / 2
        drift = foot.heel.velocity - body.com.velocity
        aim(targets, row, pd(error.real, drift.real, 10.0), _FOOT_PATH)
        aim(targets, row + 1, pd(error.imag, drift.imag, 10.0), _FOOT_PATH)
    return pivot


@helper
def _trailing_leg(targets: Array, body: Posture, plan: StepPlan, side: int) -> float:
    foot, knee, sole = body.feet[side], tree.KNEES[side], body.feet[side].attitude
    hold = _FIXED if plan.urgent else _blend(_FIXED, _LEAVING, plan.fraction**1.5)
    pivot = _fix_foot(targets, foot, side, hold, sole.pitch > FLAT)
    if plan.last_size < _SHORT and plan.remaining > 0.1:
        pd_joint(targets, body, knee, STANDING_KNEE, 14.0, _KNEE / 10)
    else:
        bend = _TOE_OFF_KNEE * (1 + min(plan.last_size, 1.0)) / 2
        rate = min(1.6 * bend / plan.double_time, 4.5)
        cubic_joint(targets, body, knee, bend, plan.remaining, rate, 1.5 * _KNEE)
        aim(targets, FOOT[side] + 5, min(pd(-sole.pitch, sole.pitch_rate, 20.0), 0.0), 1e-4)
    return pivot


@helper
def _swing_leg(targets: Array, body: Posture, plan: StepPlan, side: int) -> float:
    row, foot, fraction, remaining = FOOT[side], body.feet[side], plan.fraction, plan.remaining
    heel, sole, ahead = (
        foot.heel,
        foot.attitude,
        complex(math.cos(plan.landing_yaw), math.sin(plan.landing_yaw)),
    )
    error = plan.landing + _HEEL * plan.height * ahead - heel.xy
    elapsed, seconds = fraction * plan.swing_time, remaining - TICK
    if plan.urgent:
        limit = min(10 + 300 * elapsed, 80.0)
    else:
        # The foot brakes over a longer time than it must, so that the hip's torque stays smooth.
        limit, seconds = 7.5 + 40 * elapsed, max(seconds, 0.145)
    along = complex(
        cubic(error.real, heel.velocity.real, seconds, 0.0),
        cubic(error.imag, heel.velocity.imag, seconds, 0.0),
    )
    along *= limit / max(abs(along), limit)
    aim(targets, row, along.real, _FOOT_PATH)
    aim(targets, row + 1, along.imag, _FOOT_PATH)
    aim(targets, row + 2, clip(_lift(foot, plan), -25.0, 25.0), _FOOT_PATH)
    turn = _wrapped(plan.landing_yaw - sole.yaw)
    aim(targets, row + 3, cubic(turn, sole.yaw_rate, remaining - 0.05, 0.0), _SWING_SOLE)
    aim(targets, row + 4, pd(-sole.roll, sole.roll_rate, 20.0), _SWING_SOLE)

    rolled_off = plan.last_size > _SHORT
    reach = ((plan.landing - body.feet[1 - side].xy) / ahead).real / (STEP_LENGTH * plan.height)
    if rolled_off and fraction < 0.5:
        pd_joint(
            targets, body, side * tree.PER_SIDE + tree.ANKLE, _SWINGING_ANKLE, 15 + 12 * fraction, _ANKLE
        )
    else:
        toes_up = _TOES_UP * clip(reach - _SHORT, 0.0, 0.9)
        seconds = remaining if rolled_off else 0.4 * remaining
        aim(targets, row + 5, cubic(toes_up - sole.pitch, sole.pitch_rate, seconds, 0.0), _ANKLE)
    if reach > _SHORT and fraction > 0.5:
        weight = 1.8 * _KNEE * (fraction - 0.5)
        cubic_joint(targets, body, tree.KNEES[side], _LANDING_KNEE, remaining - TICK, 0.0, weight)
    return _HEEL


@helper
def _lift(foot: FootState, plan: StepPlan) -> float:
    """The swinging heel's upward acceleration."""
    heel, ball, fraction, swing = foot.heel, foot.ball, plan.fraction, plan.swing_time
    if fraction < _PEAK - 0.1:
        seconds, top = (_PEAK - fraction) * swing, (0.025 + 0.04 * plan.last_size) * plan.height
        rise = min(cubic(max(top - heel.height, 0.35 * heel.vz * seconds), heel.vz, seconds, 0.0), 8.0)
    elif fraction < _LOW - 0.12:
        rise = cubic(_CLEARANCE / 2 - heel.height, heel.vz, (_LOW - fraction) * swing, -0.11)
    else:
        rise = cubic(-heel.height, heel.vz, plan.remaining, -0.1)
    if fraction >= 0.85:
        return rise
    floor = _CLEARANCE * min(5 * fraction, 1.0, 4 * (1 - fraction))
    sinking = _CLEARANCE * 4 / swing * clip(5 * fraction - 2.5, 0.0, 1.0)
    needed = max(
        pd(floor - heel.height, heel.vz + sinking, 19.0), pd(floor - ball.height, ball.vz + sinking, 19.0)
    )
    # At toe-off the ball is still on the floor, and must not stop the rising heel from slowing.
    return rise + max(needed - rise, 0.0) * min(9 * fraction, 1.0)


@helper
def _fix_foot(targets: Array, foot: FootState, side: int, weight: float, on_heel: bool) -> float:
    """Keep a foot still and flat. Return its pivot, in body heights ahead of the ankle."""
    row, point, sole = FOOT[side], foot.heel if on_heel else foot.ball, foot.attitude
    aim(targets, row, -30 * point.velocity.real, weight)
    aim(targets, row + 1, -30 * point.velocity.imag, weight)
    aim(targets, row + 2, pd(-point.height, max(point.vz, 0.0), 20.0), weight)
    aim(targets, row + 3, -30 * sole.yaw_rate, _FLAT_SOLE)
    aim(targets, row + 4, pd(-sole.roll, sole.roll_rate, 20.0), _FLAT_SOLE)
    aim(targets, row + 5, pd(-sole.pitch, sole.pitch_rate, 20.0), _FLAT_SOLE)
    return _HEEL if on_heel else _BALL


@helper
def _blend(first: float, last: float, share: float) -> float:
    """A weight on its way from `first` to `last`, by equal factors."""
    return first * (last / first) ** min(share, 1.0)


@helper
def _wrapped(angle: float) -> float:
    return (angle + math.pi) % (2 * math.pi) - math.pi
