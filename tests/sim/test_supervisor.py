import math

import pytest
from body_trials import walker

from gaitloop.core.body import Command
from gaitloop.core.interfaces import TICK


@pytest.fixture
def one():
    with walker("kinematic") as made:
        yield made


def refusal(one, action, value=0.0, origin="decoder"):
    return one.supervisor.submit(Command(one.state.time, action, value, origin)).refusal


@pytest.mark.parametrize(
    ("before", "command", "reason"),
    [
        ([], ("stop",), "already standing"),
        ([], ("jump",), "not an action"),
        ([], ("walk", 2.0), "not between"),
        ([], ("walk", -0.5), "not between"),
        ([], ("walk", math.nan), "not between"),
        ([], ("turn", 0.0), "above 0"),
        ([], ("turn", 90), "radians"),
        ([], ("turn", math.nan), "radians"),
        ([], ("resume", 0, "operator"), "nothing is halted"),
        ([("walk",), ("stop",)], ("stop",), "already stopping"),
        ([("walk",), ("stop",)], ("turn", 1), "still stopping"),
        ([("turn", 1)], ("turn", -1), "still turning"),
        ([("walk",), ("emergency_stop",)], ("walk",), "emergency stop"),
        ([("walk",), ("recovery_step",)], ("walk",), "recovery"),
        ([("walk",), ("harness",)], ("emergency_stop",), "recovery"),
        ([("halt",)], ("walk",), "halted"),
        ([("halt",)], ("resume",), "only the operator"),
    ],
)
def test_an_illegal_command_is_logged_with_its_reason_and_changes_nothing(one, before, command, reason):
    with walker("kinematic") as twin:
        for earlier in before:
            assert one.tell(*earlier)
            twin.tell(*earlier)
        assert reason in refusal(one, *command)
        assert one.wait(1)[-1].position == twin.wait(1)[-1].position
    assert [result.accepted for result in one.supervisor.drain()] == [True] * len(before) + [False]
    assert one.supervisor.drain() == []


@pytest.mark.parametrize("order", [("walk", "emergency_stop"), ("emergency_stop", "walk")])
def test_a_safety_command_wins_within_a_tick_in_either_order(one, order):
    one.tell("walk")
    one.wait(2)
    for action in order:
        one.tell(action)
    assert one.wait(2)[-1].mode == "standing"
    assert one.tell("walk")


def test_the_operators_stop_holds_until_resumed_but_lets_a_recovery_through(one):
    one.tell("walk")
    one.wait(2)
    one.tell("halt")
    assert one.tell("recovery_step")
    one.until("standing")
    assert not one.tell("walk")
    assert one.tell("resume")
    assert one.wait(1)[-1].mode == "standing"
    assert one.tell("walk")


def test_half_a_second_of_silence_stops_the_body_once(one):
    one.tell("walk")
    for _ in range(5):
        one.supervisor.heartbeat(last := one.state.time)
        assert one.wait(0.5 - TICK)[-1].mode == "walking"
    one.until("standing")
    _, stop = (result.command for result in one.supervisor.drain())
    assert (stop.action, stop.origin, stop.time) == ("stop", "watchdog", pytest.approx(last + 0.5))
    assert "quiet" in refusal(one, "walk")
    one.supervisor.heartbeat(one.state.time)
    assert not refusal(one, "walk")


def test_the_watchdog_sleeps_until_the_first_heartbeat(one):
    one.tell("walk")
    assert one.wait(3)[-1].mode == "walking"
