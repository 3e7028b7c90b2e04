"""What both bodies must do alike."""

import math
from itertools import pairwise

import numpy as np
import pytest
from body_trials import emergency_stop, steady_walk, stride, typical_cadence, walker

from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import TICK
from gaitloop.core.world import Hall, Obstacle, World
from gaitloop.sim.bodies import make_body
from gaitloop.sim.settings import BodySettings


def test_it_stands_still_without_commands(kind):
    with walker(kind) as wearer:
        states = wearer.wait(3)
    assert {state.mode for state in states} == {"standing"}
    assert not any(state.events for state in states)
    assert math.dist(states[-1].position, wearer.states[0].position) < 0.03


def test_the_feet_alternate_and_the_state_agrees_with_the_motion(kind):
    states = steady_walk(kind, 6)
    events = [(event.kind, event.side) for state in states for event in state.events]
    cycle = [("heel_strike", "left"), ("toe_off", "right"), ("heel_strike", "right"), ("toe_off", "left")]
    assert all(cycle.index(after) == (cycle.index(before) + 1) % 4 for before, after in pairwise(events))
    measured, last = stride(states), states[-1]
    assert measured.speed == pytest.approx(0.7, rel=0.05)
    assert measured.cadence == pytest.approx(typical_cadence(0.7), rel=0.15)
    assert 0.6 < measured.stance < 0.7
    assert 0.015 < measured.bounce < 0.04
    assert (last.speed, 60 * last.cadence) == pytest.approx(measured[:2], rel=0.05)
    assert last.distance == pytest.approx(last.position[0], abs=0.05)
    links = np.array([state.links for state in states])
    assert np.diff(links[:, :, :3], axis=0) / TICK == pytest.approx(links[1:, :, 7:10])


@pytest.mark.parametrize(("degrees", "walking"), [(45, True), (-90, True), (90, False)])
def test_it_goes_the_way_that_it_has_turned(kind, degrees, walking):
    with walker(kind) as wearer:
        if walking:
            wearer.submit("walk")
            wearer.wait(2)
        wearer.submit("turn", math.radians(degrees))
        wearer.until("walking" if walking else "standing", timeout=6)
        wearer.submit("walk")
        start, end = wearer.wait(1.5)[-1], wearer.wait(2.9)[-1]
    x, y, _ = np.subtract(end.position, start.position)
    assert math.degrees(math.atan2(y, x)) == pytest.approx(degrees, abs=4)
    assert len(wearer.times("turn", "left" if degrees > 0 else "right")) == 1


def test_it_changes_speed_follows_steering_and_stops(kind):
    with walker(kind) as wearer:
        for speed in (1.1, 0.3):
            wearer.submit("walk", speed)
            wearer.body.steer(0.2)
            assert wearer.wait(5)[-1].speed == pytest.approx(speed, rel=0.1)
        assert wearer.state.heading == pytest.approx(0.2, abs=0.01)
        wearer.submit("stop")
        stopped = wearer.until("standing", timeout=4)[-1]
        assert math.dist(wearer.wait(1)[-1].position, stopped.position) < 0.1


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
    with walker(kind) as wearer:
        wearer.body.enter(world)
        wearer.submit("walk")
        assert 1.0 < wearer.until("collision")[-1].position[0] < 1.5
        wearer.until("standing")
        assert wearer.state.position[0] < 1.5


def test_an_obstacle_that_is_taken_away_is_not_hit(kind):
    with walker(kind) as wearer:
        wearer.body.enter(World(halls=(Hall((-2, 0), 0, 50),), obstacles=(Obstacle((1.7, 0), 0),)))
        wearer.submit("walk")
        wearer.wait(1.5)
        wearer.body.enter(World(halls=(Hall((-2, 0), 0, 50),)))
        assert wearer.wait(3)[-1].position[0] > 2.2
        assert not wearer.times("collision")


def test_seeds_a_b_a_give_the_same_a(kind):
    def run(seed):
        with walker(kind, seed) as wearer:
            wearer.body.enter(World(halls=(Hall((-2, 0), 0, 50, width=2),)))
            wearer.submit("walk")
            wearer.wait(1.5)
            wearer.body.perturb("friction")
            wearer.wait(6)
        assert wearer.times("slip")[0] == pytest.approx(
            next(t for t in wearer.times("heel_strike") if t > 1.5), abs=TICK
        )
        return np.array([state.links for state in wearer.states])

    first, other, again = map(run, (1, 2, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_kinematic_body_claims_no_forces_or_falls():
    with walker("kinematic") as wearer:
        wearer.submit("walk")
        wearer.body.perturb("friction", 5)
        states = wearer.wait(6)
    assert not wearer.body.can_fall
    assert wearer.times("slip")
    assert all(state.torques is None and state.mode == "walking" for state in states)


def test_the_kinematic_body_moves_without_jumps():
    with walker("kinematic") as wearer:
        for command in [("walk", 1.1), ("turn", 1.5), ("emergency_stop",), ("walk", 0.3), ("recovery_step",)]:
            assert wearer.submit(*command)
            wearer.wait(3)
    head = np.array([state.links[1, 7:10] for state in wearer.states])
    assert abs(np.diff(head, axis=0)).max() / TICK < 9.81


def test_bad_input_names_the_remedy():
    with pytest.raises(GaitloopError, match="kinematic"):
        make_body("kinematik", BodySettings())
    body = make_body("kinematic", BodySettings())
    with pytest.raises(GaitloopError, match="rope"):
        body.perturb("ice")
    with pytest.raises(GaitloopError, match="1 is typical"):
        body.perturb("rope", math.nan)
