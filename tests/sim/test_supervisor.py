import math

import pytest
from body_trials import walker

from gaitloop.core.body import Command
from gaitloop.core.interfaces import TICK


@pytest.fixture
def wearer():
    with walker("kinematic") as made:
        yield made


def refusal(wearer, action, value=0.0, origin="decoder"):
    return wearer.supervisor.submit(Command(wearer.state.time, action, value, origin)).refusal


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
def test_an_illegal_command_is_logged_with_its_reason_and_changes_nothing(wearer, before, command, reason):
    with walker("kinematic") as twin:
        for earlier in before:
            assert wearer.submit(*earlier)
            twin.submit(*earlier)
        assert reason in refusal(wearer, *command)
        assert wearer.wait(1)[-1].position == twin.wait(1)[-1].position
    assert [result.accepted for result in wearer.supervisor.drain()] == [True] * len(before) + [False]
    assert wearer.supervisor.drain() == []


@pytest.mark.parametrize("order", [("walk", "emergency_stop"), ("emergency_stop", "walk")])
def test_a_safety_command_wins_within_a_tick_in_either_order(wearer, order):
    wearer.submit("walk")
    wearer.wait(2)
    for action in order:
        wearer.submit(action)
    assert wearer.wait(2)[-1].mode == "standing"
    assert wearer.submit("walk")


def test_the_operators_stop_holds_until_resumed_but_lets_a_recovery_through(wearer):
    wearer.submit("walk")
    wearer.wait(2)
    wearer.submit("halt")
    assert wearer.submit("recovery_step")
    wearer.until("standing")
    assert not wearer.submit("walk")
    assert wearer.submit("resume")
    assert wearer.wait(1)[-1].mode == "standing"
    assert wearer.submit("walk")


def test_half_a_second_of_silence_stops_the_body_once(wearer):
    wearer.submit("walk")
    for _ in range(5):
        wearer.supervisor.heartbeat(last := wearer.state.time)
        assert wearer.wait(0.5 - TICK)[-1].mode == "walking"
    wearer.until("standing")
    _, stop = (result.command for result in wearer.supervisor.drain())
    assert (stop.action, stop.origin, stop.time) == ("stop", "watchdog", pytest.approx(last + 0.5))
    assert "quiet" in refusal(wearer, "walk")
    wearer.supervisor.heartbeat(wearer.state.time)
    assert not refusal(wearer, "walk")


def test_the_watchdog_is_off_until_the_first_heartbeat(wearer):
    wearer.submit("walk")
    assert wearer.wait(3)[-1].mode == "walking"
