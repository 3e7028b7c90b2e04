import numpy as np
import pytest
from body_trials import slip, walker

import gaitloop
from gaitloop.core.interfaces import TICK
from gaitloop.sim.model.anatomy import GRAVITY

pytestmark = pytest.mark.usefixtures("physics")


@pytest.mark.parametrize("cause", ["friction", "rope"])
def test_a_fallen_body_lies_quietly_refuses_commands_is_stood_up_and_walks_on(cause):
    with walker(seed=3) as wearer:
        wearer.submit("walk")
        wearer.wait(2)
        wearer.body.perturb(cause, 3)
        wearer.until("fall", timeout=4)
        assert not wearer.submit("walk")
        down = wearer.until("stood_up", timeout=4)
        assert min(state.position[2] for state in down) < 0.35
        assert max(abs(state.links[:, 7:10]).max() for state in down) < 10
        assert wearer.state.position[2] == pytest.approx(wearer.states[0].position[2], abs=0.01)
        assert wearer.submit("walk")
        assert wearer.wait(4)[-1].speed == pytest.approx(0.7, rel=0.1)
    assert len(wearer.times("fall")) == 1
    assert abs(np.diff([state.heading for state in wearer.states])).max() < TICK


def test_an_early_command_prevents_the_fall_and_a_late_one_does_not():
    assert [slip(20, delay).fell for delay in (0.15, 0.6, None)] == [False, True, True]


def test_the_harness_carries_no_more_than_its_share():
    assert slip(20, 0.4, harness_share=0.3).load == pytest.approx(0.3 * 85 * GRAVITY)
    assert slip(20, 0.4, "step").load == 0


def test_legs_without_torque_collapse():
    with walker(strength=0, knee_torque=0) as wearer:
        wearer.until("fall", timeout=3)


@pytest.mark.parametrize("assistance", [0.0, 0.3, 1.0])
def test_assistance_shares_the_torque(assistance):
    with walker(assistance=assistance, strength=2, ankle_torque=300) as wearer:
        wearer.submit("walk")
        person, device = np.array([state.torques for state in wearer.wait(2)]).transpose(1, 0, 2)
    assert abs(person + device).max() > 50
    assert device == pytest.approx(assistance * (person + device), abs=1e-6)


def test_the_person_makes_up_for_a_drive_at_its_limit():
    with walker(assistance=1, ankle_torque=40) as wearer:
        wearer.submit("walk")
        person, device = abs(np.array([state.torques[:, 2] for state in wearer.wait(4)])).max(axis=0)
    assert device == pytest.approx(40)
    assert person > 40
    assert wearer.state.mode == "walking"


@pytest.mark.slow
def test_falls_grow_with_delay():
    early, late, never = (
        sum(slip(seed, delay).fell for seed in range(30, 38)) for delay in (0.15, 0.6, None)
    )
    assert early <= 2
    assert min(late, never) >= 6


@pytest.mark.slow
@pytest.mark.parametrize(("delay", "falls"), [(0.15, 0), (0.6, 2)])
def test_the_closed_loop_shows_it(tmp_path, delay, falls):
    settings = {"protocol.trials": 2, "protocol.interval": [4, 5]}
    result = gaitloop.run("slip", out=tmp_path / "run", decoder="oracle", delay=delay, settings=settings)
    assert result.metrics["falls"] == falls
