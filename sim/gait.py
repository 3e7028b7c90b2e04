"""The shape of the gait: the accelerations that feet, knees, pelvis, trunk and arms aim at within a step."""

import math

import numpy as np

from gaitloop.core import skeleton as sk
from gaitloop.core.protocols import TICK
from gaitloop.sim import chain
from gaitloop.sim.balance import FLAT, clip
from gaitloop.sim.dynamics import AIMS, FOOT, JOINT, PELVIS, PRESSURE, RISE, SHEAR
from gaitloop.sim.footsteps import Footsteps
from gaitloop.sim.pilot import Pilot
from gaitloop.sim.posture import Foot, Posture
from gaitloop.sim.rising import RESTING_ELBOW, STANDING_KNEE

_PLANTED, _PRESSING, _SWINGING, _UPRIGHT, _UPPER_BODY = 100.0, 3000.0, 10.0, 4.0, 0.3
"""Weights, for accelerations in m/s² and rad/s²."""
_SOONEST = 0.07  # s
P = dict(
    kd=30,
    sq=10,
    sx=3.0,
    bt=5,
    m0=5,
    m1=150,
    b0=0.5,
    skim=0.72,
    early=0.02,
    toes=0.35,
    aq=14,
    rate=3.5,
    reg=1e-4,
    yaw=100.0,
    py=1.0,
    arm=0.03,
    swing=3.0,
    kw=0.04,
    rise=3.0,
    lift=0.04,
    coast=0.35,
    top=0.22,
    pre=0.85,
    load=0.12,
    sw=0.02,
    roll=0.025,
    down=0.1,
    ank=0.08,
    sole=1.0,
    hs=0.1,
    kq=14.0,
    push=0.07,
    pr=12,
    pw=0.002,
)


def _hold(error: float, rate: float, quickness: float) -> float:
    """The acceleration of a critically damped approach."""
    return quickness * (quickness * error - 2 * rate)


def _arrive(error: float, rate: float, seconds: float, last_rate: float = 0.0) -> float:
    """The acceleration over the next tick on the cubic that arrives on time."""
    if seconds < _SOONEST:
        error, seconds = error + last_rate * (_SOONEST - seconds), _SOONEST
    now = (6 * error / seconds - 4 * rate - 2 * last_rate) / seconds
    jerk = (6 * (rate + last_rate) - 12 * error / seconds) / seconds**2
    return now + jerk * TICK / 2


class Gait:
    def __init__(self, pilot: Pilot, steps: Footsteps, height: float) -> None:
        self._pilot, self._steps, self._height = pilot, steps, height
        self.aims, self.contacts = np.zeros((AIMS, 2)), np.zeros((3, 7))
        self._vigour = 0.0
        self._changes, self._weights = [0.0] * AIMS, [0.0] * AIMS

    def shape(self, body: Posture) -> None:
        """Fill in `aims` and `contacts` for the next tick."""
        steps = self._steps
        self._changes, self._weights = [0.0] * AIMS, [P["reg"]] * AIMS
        self._vigour += 4 * TICK * (clip(steps.length / (0.3 * self._height), 0.0, 1.3) - self._vigour)
        self._aim(PRESSURE, 0.0, _PRESSING)
        self._aim(PRESSURE + 1, 0.0, _PRESSING)
        self._aim(PRESSURE + 2, 0.0, P["yaw"])
        self._aim(RISE, 0.0, P["rise"])
        self._carry_trunk(body)
        grips = list(steps.loads)
        if steps.slick is not None and grips[steps.slick]:
            grips[steps.slick], grips[1 - steps.slick] = 0.0, float(grips[1 - steps.slick] > 0)
            for row in (PRESSURE + 2, SHEAR, SHEAR + 1):
                self._aim(
                    row, 0.0, _PRESSING * (1 - steps.loads[1 - steps.slick]) ** 4 + P["yaw"] * (row < SHEAR)
                )
        for side, foot in enumerate(body.feet):
            if side == steps.stance or steps.stage == "stand":
                pivot = self._bear(body, foot, side)
            elif steps.stage == "both":
                pivot = self._trail(body, foot, side)
            else:
                pivot = self._swing(body, foot, side)
            pressure = steps.pressures[side]
            # A leg that pushed on thin air as hard as on the floor would kick.
            touch = clip(2 - min(foot.heel.height, foot.ball.height) / 0.02, 0.1, 1.0)
            self.contacts[side] = (
                pivot * self._height, 0.0, -sk.ANKLE_HEIGHT * self._height, pressure.real, pressure.imag, touch * steps.loads[side], touch * grips[side]
            )  # fmt: skip
        self.aims[:, 0], self.aims[:, 1] = self._changes, self._weights

    def _aim(self, row: int, change: float, weight: float) -> None:
        self._changes[row], self._weights[row] = change, weight

    def _hold_joint(self, body: Posture, joint: int, angle: float, quickness: float, weight: float) -> None:
        self._aim(JOINT + joint, _hold(angle - body.angles[joint], body.rates[joint], quickness), weight)

    def _carry_trunk(self, body: Posture) -> None:
        steps, pilot, pelvis, vigour = self._steps, self._pilot, body.pelvis, self._vigour
        angle = math.pi * (steps.progress + steps.stance)
        # These lead by the lag of the springs that follow them.
        swing = vigour * math.cos(angle + 0.6)
        roll = P["roll"] * vigour * math.sin(angle + 1.2)
        turn = math.remainder(pilot.heading - 0.06 * swing - pelvis.yaw, math.tau)
        self._aim(PELVIS, _hold(turn, pelvis.yaw_rate - pilot.yaw_rate, 14.0), P["py"])
        self._aim(PELVIS + 1, _hold(roll - pelvis.roll, pelvis.roll_rate, 14.0), _UPRIGHT)
        self._aim(PELVIS + 2, _hold(-pelvis.pitch, pelvis.pitch_rate, 14.0), _UPRIGHT)
        for joint, wanted in (
            (chain.WAIST_YAW, 0.08 * swing),
            (chain.WAIST_ROLL, -roll),
            (chain.WAIST, 0.03 * vigour),
        ):
            self._hold_joint(body, joint, wanted, 14.0, _UPRIGHT if joint != chain.WAIST_YAW else P["py"])
        for first, forwards in ((0, -swing), (chain.PER_SIDE, swing)):
            self._hold_joint(body, first + chain.SHOULDER, 0.24 * forwards, 12.0, P["arm"])
            self._hold_joint(
                body, first + chain.ELBOW, RESTING_ELBOW + 0.1 * (vigour + forwards), 12.0, _UPPER_BODY
            )

    def _plant(self, foot: Foot, side: int, on_heel: bool) -> float:
        row, point, attitude = FOOT[side], foot.heel if on_heel else foot.ball, foot.attitude
        self._aim(row, -P["kd"] * point.velocity.real, _PLANTED)
        self._aim(row + 1, -P["kd"] * point.velocity.imag, _PLANTED)
        self._aim(row + 2, _hold(-point.height, max(point.climb, 0.0), 20.0), _PLANTED)
        self._aim(row + 3, -30 * attitude.yaw_rate, 1.0)
        self._aim(row + 4, _hold(-attitude.roll, attitude.roll_rate, 20.0), 1.0)
        self._aim(row + 5, _hold(-attitude.pitch, attitude.pitch_rate, 20.0), P["sole"])
        return -sk.HEEL_BEHIND_ANKLE if on_heel else sk.BALL_AHEAD_OF_ANKLE

    def _bear(self, body: Posture, foot: Foot, side: int) -> float:
        """A leg that takes the weight: the foot rolls down from its heel, and the knee gives a little."""
        steps, attitude = self._steps, foot.attitude
        pivot = self._plant(foot, side, attitude.pitch > -FLAT and not steps.pushing)
        knee = STANDING_KNEE
        if steps.stage != "stand":
            knee += P["load"] * self._vigour**2 * max(math.cos(2.6 * (steps.progress - 0.1)), 0.0) ** 2
        if attitude.pitch > FLAT / 2 and steps.stage == "both":
            seconds = (0.6 - steps.share) * steps.shift_time
            self._aim(FOOT[side] + 5, _arrive(-attitude.pitch, attitude.pitch_rate, seconds, -0.4), 1.0)
        if side == steps.slick:
            # A sole without grip holds the body up only from underneath.
            way, drift = (
                body.centre.spot - (foot.heel.spot + foot.ball.spot) / 2,
                foot.heel.velocity - body.centre.velocity,
            )
            self._aim(FOOT[side], _hold(way.real, drift.real, P["sq"]), P["sx"])
            self._aim(FOOT[side] + 1, _hold(way.imag, drift.imag, P["sq"]), P["sx"])
        if steps.pushing:
            rise = P["push"] * self._vigour
            self._aim(
                FOOT[side] + 5,
                _arrive(-rise - attitude.pitch, attitude.pitch_rate, steps.left, -rise * P["pr"]),
                P["pw"],
            )
        self._hold_joint(body, side * chain.PER_SIDE + chain.KNEE, knee, P["kq"], P["kw"])
        return pivot

    def _trail(self, body: Posture, foot: Foot, side: int) -> float:
        """A leg that gives up the weight: after a long step its knee bends and its heel rises."""
        steps, knee = self._steps, side * chain.PER_SIDE + chain.KNEE
        pivot = self._plant(foot, side, foot.attitude.pitch > FLAT)
        stride = clip(steps.last_length / (0.3 * self._height), 0.0, 1.2)
        if stride < 0.3 and steps.left > 0.1:
            self._hold_joint(body, knee, STANDING_KNEE, P["kq"], P["kw"] / 10)
            return pivot
        bend = P["pre"] * (P["b0"] + (1 - P["b0"]) * min(stride, 1.0))
        rate = min(1.6 * bend / steps.shift_time, P["rate"])
        self._aim(
            JOINT + knee, _arrive(bend - body.angles[knee], body.rates[knee], steps.left, rate), P["kw"]
        )
        pitch = foot.attitude
        self._aim(FOOT[side] + 5, min(_hold(-pitch.pitch, pitch.pitch_rate, 20.0), 0.0), 1e-4)
        return pivot

    def _swing(self, body: Posture, foot: Foot, side: int) -> float:
        steps, height, row, first = self._steps, self._height, FOOT[side], side * chain.PER_SIDE
        heel, ball, attitude, left, share = foot.heel, foot.ball, foot.attitude, steps.left, steps.share
        ahead = complex(math.cos(steps.landing_yaw), math.sin(steps.landing_yaw))
        most = min(P["m0"] + P["m1"] * share * steps.swing_time, 40.0) * (1 + self._pilot.urgent)
        way = steps.landing - sk.HEEL_BEHIND_ANKLE * height * ahead - heel.spot
        self._aim(
            row, clip(_arrive(way.real, heel.velocity.real, left - P["early"]), -most, most), P["swing"]
        )
        self._aim(
            row + 1, clip(_arrive(way.imag, heel.velocity.imag, left - P["early"]), -most, most), P["swing"]
        )
        stride = clip(steps.last_length / (0.3 * height), 0.0, 1.2)
        if share < P["top"] - 0.1:
            seconds = (P["top"] - share) * steps.swing_time
            way_up = max(
                (0.025 + P["lift"] * stride) * height - heel.height, P["coast"] * heel.climb * seconds
            )
            rise = min(_arrive(way_up, heel.climb, seconds), 8.0)
        elif share < P["skim"] - 0.12:
            rise = _arrive(0.028 - heel.height, heel.climb, (P["skim"] - share) * steps.swing_time, -0.22)
        else:
            rise = _arrive(-heel.height, heel.climb, left, -P["down"])
        if share < 0.85:
            floor = 0.02 * min(5 * share, 1.0, 4 * (1 - share))
            lowest = ball if ball.height < heel.height else heel
            rise = max(rise, _hold(floor - lowest.height, lowest.climb, 25.0))
        self._aim(row + 2, clip(rise, -25, 25), P["swing"])
        turn = math.remainder(steps.landing_yaw - attitude.yaw, math.tau)
        self._aim(row + 3, _arrive(turn, attitude.yaw_rate, left - 0.05), 0.1)
        self._aim(row + 4, _hold(-attitude.roll, attitude.roll_rate, 20.0), 0.1)
        reach = ((steps.landing - body.feet[1 - side].spot) / ahead).real / (0.3 * height)
        if stride > 0.3 and share < 0.5:
            self._hold_joint(body, first + chain.ANKLE, P["ank"], P["aq"] + 12 * share, 0.01)
        else:
            toes_up = P["toes"] * clip(reach - 0.3, 0.0, 0.9)
            self._aim(
                row + 5,
                _arrive(toes_up - attitude.pitch, attitude.pitch_rate, left * (1 if stride > 0.3 else 0.4)),
                0.01,
            )
        if reach > 0.3 and share > 0.5:
            knee = first + chain.KNEE
            self._aim(
                JOINT + knee,
                _arrive(P["hs"] - body.angles[knee], body.rates[knee], left - P["early"]),
                P["sw"] * (2 * share - 1),
            )
        return -sk.HEEL_BEHIND_ANKLE
