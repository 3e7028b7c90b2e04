"""What both bodies must do alike."""

import math
from itertools import pairwise

import numpy as np
import pytest
from body_trials import emergency_stop, steady_walk, stride, usual_cadence, walker

from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import TICK
from gaitloop.core.world import Hall, Obstacle, World
from gaitloop.sim.bodies import make_body
from gaitloop.sim.settings import BodySettings


def test_it_stands_still_until_told(kind):
    with walker(kind) as one:
        states = one.wait(3)
    assert {state.mode for state in states} == {"standing"}
    assert not any(state.events for state in states)
    assert math.dist(states[-1].position, one.states[0].position) < 0.03


def test_the_feet_take_turns_and_the_report_agrees_with_the_motion(kind):
    states = steady_walk(kind, 6)
    events = [(event.kind, event.side) for state in states for event in state.events]
    cycle = [("heel_strike", "left"), ("toe_off", "right"), ("heel_strike", "right"), ("toe_off", "left")]
    assert all(cycle.index(after) == (cycle.index(before) + 1) % 4 for before, after in pairwise(events))
    measured, last = stride(states), states[-1]
    assert measured.speed == pytest.approx(0.7, rel=0.05)
    assert measured.cadence == pytest.approx(usual_cadence(0.7), rel=0.15)
    assert 0.6 < measured.stance < 0.7
    assert 0.015 < measured.bounce < 0.04
    assert (last.speed, 60 * last.cadence) == pytest.approx(measured[:2], rel=0.05)
    assert last.distance == pytest.approx(last.position[0], abs=0.05)
    links = np.array([state.links for state in states])
    assert np.diff(links[:, :, :3], axis=0) / TICK == pytest.approx(links[1:, :, 7:10])


@pytest.mark.parametrize(("degrees", "walking"), [(45, True), (-90, True), (90, False)])
def test_it_goes_the_way_that_it_has_turned(kind, degrees, walking):
    with walker(kind) as one:
        if walking:
            one.tell("walk")
            one.wait(2)
        one.tell("turn", math.radians(degrees))
        one.until("walking" if walking else "standing", patience=6)
        one.tell("walk")
        start, end = one.wait(1.5)[-1], one.wait(2.9)[-1]
    x, y, _ = np.subtract(end.position, start.position)
    assert math.degrees(math.atan2(y, x)) == pytest.approx(degrees, abs=4)
    assert len(one.times("turn", "left" if degrees > 0 else "right")) == 1


def test_it_changes_speed_follows_steering_and_stops(kind):
    with walker(kind) as one:
        for speed in (1.1, 0.3):
            one.tell("walk", speed)
            one.body.steer(0.2)
            assert one.wait(5)[-1].speed == pytest.approx(speed, rel=0.1)
        assert one.state.heading == pytest.approx(0.2, abs=0.01)
        one.tell("stop")
        stopped = one.until("standing", patience=4)[-1]
        assert math.dist(one.wait(1)[-1].position, stopped.position) < 0.1


@pytest.mark.parametrize("after", [3.0, 3.25, 3.5])
def test_an_emergency_stop_is_quick_and_short(kind, after):
    seconds, metres = emergency_stop(kind, after)
    # The kinematic body has stopped long before it has drawn its feet together.
    assert seconds <= (1.0 if kind == "physics" else 1.15)
    assert metres <= 0.35


@pytest.mark.parametrize(
    "world",
    [World(halls=(Hall((-2, 0), 0, 3.5),)), World(obstacles=(Obstacle((1.7, 0), 0),))],
    ids=["wall", "box"],
)
def test_it_collides_and_does_not_pass(kind, world):
    with walker(kind) as one:
        one.body.enter(world)
        one.tell("walk")
        assert 1.0 < one.until("collision")[-1].position[0] < 1.5
        one.until("standing")
        assert one.state.position[0] < 1.5


def test_an_obstacle_that_is_taken_away_is_not_hit(kind):
    with walker(kind) as one:
        one.body.enter(World(halls=(Hall((-2, 0), 0, 50),), obstacles=(Obstacle((1.7, 0), 0),)))
        one.tell("walk")
        one.wait(1.5)
        one.body.enter(World(halls=(Hall((-2, 0), 0, 50),)))
        assert one.wait(3)[-1].position[0] > 2.2
        assert not one.times("collision")


def test_seeds_a_b_a_give_the_same_a(kind):
    def run(seed):
        with walker(kind, seed) as one:
            one.body.enter(World(halls=(Hall((-2, 0), 0, 50, width=2),)))
            one.tell("walk")
            one.wait(1.5)
            one.body.perturb("friction")
            one.wait(6)
        assert one.times("slip")[0] == pytest.approx(
            next(t for t in one.times("heel_strike") if t > 1.5), abs=TICK
        )
        return np.array([state.links for state in one.states])

    first, other, again = map(run, (1, 2, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_kinematic_body_claims_no_forces_or_falls():
    with walker("kinematic") as one:
        one.tell("walk")
        one.body.perturb("friction", 5)
        states = one.wait(6)
    assert not one.body.can_fall
    assert one.times("slip")
    assert all(state.torques is None and state.mode == "walking" for state in states)


def test_the_kinematic_body_moves_without_jumps():
    with walker("kinematic") as one:
        for command in [("walk", 1.1), ("turn", 1.5), ("emergency_stop",), ("walk", 0.3), ("recovery_step",)]:
            assert one.tell(*command)
            one.wait(3)
    head = np.array([state.links[1, 7:10] for state in one.states])
    assert abs(np.diff(head, axis=0)).max() / TICK < 9.81


def test_bad_input_names_the_remedy():
    with pytest.raises(GaitloopError, match="kinematic"):
        make_body("kinematik", BodySettings())
    body = make_body("kinematic", BodySettings())
    with pytest.raises(GaitloopError, match="rope"):
        body.perturb("ice")
    with pytest.raises(GaitloopError, match="1 is usual"):
        body.perturb("rope", math.nan)
