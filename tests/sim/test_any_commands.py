"""On a dry floor no commands, at whatever times, make the body fall or pass a limit."""

import math

import numpy as np
import pytest
from body_trials import BODIES, Walker
from hypothesis import settings, strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from gaitloop.core.interfaces import TICK
from gaitloop.sim.model.anatomy import DRIVEN, RANGES, torque_limits
from gaitloop.sim.settings import FASTEST, SLOWEST, BodySettings

ticks = st.integers(0, 12) | st.integers(12, 100)
speeds = st.sampled_from([0.0, SLOWEST, FASTEST]) | st.floats(SLOWEST, FASTEST)
angles = st.sampled_from([math.pi / 4, -math.pi / 4, math.pi / 2, -math.pi / 2]) | st.floats(-4, 4)


class AnyCommands(RuleBasedStateMachine):
    def __init__(self, kind):
        super().__init__()
        self.kind, self.wearer = kind, None

    @initialize(body=st.sampled_from(BODIES), speed=st.floats(SLOWEST, FASTEST))
    def stand(self, body, speed):
        chosen = BodySettings(speed=speed, **body)
        self.wearer = Walker(self.kind, 0, chosen)
        self.limits = torque_limits(chosen)[:, DRIVEN]

    @rule(speed=speeds, pause=ticks)
    def walk(self, speed, pause):
        self.send("walk", speed, pause)

    @rule(speed=speeds, pause=st.integers(50, 120))
    def get_going(self, speed, pause):
        self.wearer.submit("resume")
        self.send("walk", speed, pause)

    @rule(angle=angles, pause=ticks)
    def turn(self, angle, pause):
        self.send("turn", angle, pause)

    @rule(action=st.sampled_from(["stop", "emergency_stop", "halt", "resume"]), pause=ticks)
    def stop(self, action, pause):
        self.send(action, 0.0, pause)

    @rule(action=st.sampled_from(["recovery_step", "harness"]), pause=ticks)
    def false_alarm(self, action, pause):
        self.send(action, 0.0, pause)

    def send(self, action, value, pause):
        self.wearer.submit(action, value)
        self.check(self.wearer.wait(pause * TICK))

    def check(self, states):
        for state in states:
            assert state.position[2] > 0.85 * self.wearer.states[0].position[2]
            assert not {"fall", "stood_up"} & {event.kind for event in state.events}
            assert np.all((RANGES[:, 0] <= state.joints) & (state.joints <= RANGES[:, 1]))
            assert state.torques is None or np.all(abs(state.torques) <= self.limits + 1e-6)

    def teardown(self):
        if self.wearer:
            try:
                self.wearer.submit("stop")
                self.check(self.wearer.until("standing", timeout=6) + self.wearer.wait(0.5))
            finally:
                self.wearer.body.close()


@pytest.mark.parametrize("examples", [6, pytest.param(50, marks=pytest.mark.slow)])
def test_it_never_falls_or_passes_a_limit(kind, examples):
    budget = settings(max_examples=examples, stateful_step_count=15)
    run_state_machine_as_test(lambda: AnyCommands(kind), settings=budget)
