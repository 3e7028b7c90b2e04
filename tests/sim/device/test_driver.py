from dataclasses import replace

import pytest
from hypothesis import given, settings, strategies as st

from gaitloop.core.body import BodyEvent, Command
from gaitloop.core.interfaces import TICK
from gaitloop.sim.bodies import make_body, physics_available
from gaitloop.sim.device.driver import DeviceDriver
from gaitloop.sim.device.profile import load_device
from gaitloop.sim.settings import BodySettings
from gaitloop.sim.supervisor import NO_SUCH_COMMAND, Supervisor

SLOW = {"delay": 1.0, "start_time": 3.0, "stop_time": 4.0, "speed": 0.8}
PHYSICS = pytest.param(
    "physics", marks=[pytest.mark.slow, pytest.mark.skipif(not physics_available(), reason="needs physics")]
)
SAFETY_STOPS = [("emergency_stop", "decoder"), ("halt", "operator"), ("stop", "watchdog")]


class Rig:
    def __init__(self, device, body=None):
        self.body, self.messages = body or make_body("kinematic", BodySettings()), []
        self.driver = DeviceDriver(self.body, load_device(device), log=self.messages.append)
        self.supervisor, self.states = Supervisor(self.body, self.driver), []

    def give(self, action, origin="decoder", value=0.0):
        return self.supervisor.submit(Command(self.body.state.time, action, value, origin))

    def until(self, time):
        while self.body.state.time < time - TICK / 2:
            self.states.append(self.supervisor.step())
        return self.body.state

    def play(self, script, end):
        for time, action in script:
            self.until(time)
            self.give(action)
        self.until(end)
        return [(message.time, message.name) for message in self.messages if message.kind == "device"]


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        # A stop during the delay is too late: the start and one more step are made.
        ([(0.5, "stop")], [(5.56, "last step"), (8.04, "stopping"), (9.78, "standing")]),
        ([(6.0, "stop")], [(5.56, "walking"), (8.04, "stopping"), (9.78, "standing")]),
        ([(8.0, "stop")], [(5.56, "walking"), (10.9, "last step"), (13.38, "stopping"), (15.12, "standing")]),
        ([(2.0, "stop"), (6.0, "walk")], [(5.56, "last step"), (8.04, "walking")]),
        (
            [(6.0, "stop"), (8.5, "walk")],
            [(5.56, "walking"), (8.04, "stopping"), (9.78, "starting"), (13.96, "walking")],
        ),
    ],
)
def test_rex_ends_a_walk_only_after_the_first_step_of_a_stride(script, expected):
    assert Rig("rex").play([(0, "walk"), *script], 16) == [(0.36, "waiting"), (1.38, "starting"), *expected]


@pytest.mark.parametrize("kind", ["kinematic", PHYSICS])
@pytest.mark.parametrize("device", ["rex", SLOW], ids=["rex", "slow"])
def test_the_body_moves_when_the_device_does(kind, device):
    rig = Rig(device, make_body(kind, BodySettings()))
    phases = {name: time for time, name in rig.play([(0, "walk"), (8, "stop")], 17)}
    moving = [state.time for state in rig.states if state.mode != "standing"]
    assert moving[0] == pytest.approx(rig.driver.settings.delay + TICK)
    assert moving[-1] == pytest.approx(phases["standing"], abs=0.9)
    halfway = (phases["starting"] + phases["walking"]) / 2
    speed = {round(state.time, 1): state.speed / rig.driver.speed for state in rig.states}
    assert 0.2 < speed[round(halfway, 1)] < 0.7
    assert speed[8.0] == pytest.approx(1, abs=0.1)
    assert not [event for state in rig.states for event in state.events if event.kind == "fall"]
    rig.body.close()


def test_without_finish_step_a_command_ends_a_start_or_a_stop():
    phases = Rig(SLOW).play([(0, "walk"), (1.5, "stop"), (3, "walk")], 8)
    assert phases == [(1.0, "starting"), (2.5, "stopping"), (4.0, "starting"), (7.0, "walking")]


def test_with_no_step_time_the_step_that_is_finished_is_the_bodys():
    rig = Rig({"finish_step": True})
    stopping = {name: time for time, name in rig.play([(0, "walk"), (3, "stop")], 7)}["standing"]
    strikes = [event.time for state in rig.states for event in state.events if event.kind == "heel_strike"]
    assert stopping == pytest.approx(min(time for time in strikes if time > 3), abs=TICK)
    assert rig.body.state.mode == "standing"


@settings(max_examples=30)
@given(
    st.sampled_from(["rex", SLOW, {"finish_step": True, "delay": 0.2, "delay_in_motion": 2.0}]),
    st.lists(st.tuples(st.floats(0.1, 5), st.sampled_from(["walk", "stop"])), max_size=3),
    st.floats(0, 3),
    st.sampled_from(SAFETY_STOPS),
)
def test_a_safety_stop_acts_in_its_own_tick_and_drops_all_that_waits(device, script, wait, safety):
    rig = Rig(device)
    for pause, action in [(0, "walk"), *script]:
        rig.until(rig.body.state.time + pause)
        rig.give(action)
    time = rig.until(rig.body.state.time + wait).time
    rig.give(*safety)
    rig.states.clear()
    assert rig.until(time + 3).mode == "standing"
    assert {state.mode for state in rig.states} <= {"stopping", "standing"}
    assert not rig.driver.is_busy


@pytest.mark.parametrize("kind", ["kinematic", PHYSICS])
@pytest.mark.parametrize("time", [2.0, 4.0, 6.5])
def test_an_emergency_stop_in_a_slow_start_is_as_quick_as_ever(kind, time):
    rig = Rig("rex", make_body(kind, BodySettings()))
    rig.play([(0, "walk"), (0.5, "stop"), (time, "emergency_stop")], time + 1.2)
    assert rig.body.state.mode == "standing"
    assert "fallen" not in {state.mode for state in rig.states}
    rig.body.close()


def test_the_watchdog_cancels_a_start_that_has_not_begun():
    rig = Rig("rex")
    rig.supervisor.heartbeat(0.0)
    rig.give("walk")
    assert rig.until(4).distance == 0
    assert [result.command.origin for result in rig.supervisor.drain()] == ["decoder", "watchdog"]


def test_a_decoder_has_only_the_devices_commands_and_the_safety_ones():
    rig = Rig({"commands": []})
    assert {rig.give(action, value=0.5).refusal for action in ("walk", "turn", "recovery_step")} == {
        NO_SUCH_COMMAND
    }
    assert rig.give("walk", "person").accepted
    assert all(rig.give(action).accepted for action in ("stop", "emergency_stop", "harness"))


def test_a_decoders_turn_is_delayed():
    rig = Rig({"delay": 1.0, "delay_in_motion": 0.4})
    rig.play([(0, "walk")], 3)
    rig.give("turn", value=0.5)
    rig.until(6)
    turns = [event.time for state in rig.states for event in state.events if event.kind == "turn"]
    assert (turns, rig.body.state.mode) == ([pytest.approx(3.4)], "walking")


class Cart:
    """A body with no steps, which does not stop by itself at a wall."""

    def __init__(self, wall):
        self.state, self._speed, self._wall = make_body("kinematic", BodySettings()).state, 0.0, wall

    def obey(self, command):
        self._speed = command.value if command.action == "walk" else 0.0

    def step(self):
        time, distance = self.state.time + TICK, self.state.distance + self._speed * TICK
        events = (BodyEvent(time, "collision"),) * (self.state.distance < self._wall <= distance)
        mode = "walking" if self._speed else "standing"
        self.state = replace(self.state, time=time, distance=distance, mode=mode, events=events)
        return self.state


def test_a_profile_applies_to_any_body():
    rig = Rig({"delay": 1.0, "finish_step": True, "speed": 0.5}, Cart(wall=100))
    rig.play([(0, "walk"), (1, "stop")], 6)
    assert rig.body.state.distance == pytest.approx(1.0)
    rig = Rig("rex", Cart(wall=0.5))
    assert rig.play([(0, "walk")], 8)[-1][1] == "standing"
    assert rig.body.state.distance == pytest.approx(0.5, abs=0.01)
