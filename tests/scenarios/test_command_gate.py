import pytest

import gaitloop
from gaitloop.core.event_log import EventLog
from gaitloop.scenarios.command_gate import CommandGate
from gaitloop.scenarios.experiments.cross_validation import pseudo_online
from gaitloop.scenarios.experiments.run_folder import load_session
from gaitloop.scenarios.loop.decoder_setup import model_decoders
from gaitloop.scenarios.scenario import load_scenario


def gate_of(scenario, delay=0.0):
    task, event_log = load_scenario(scenario).single_task(), EventLog()
    gate = CommandGate(event_log.add, delay)
    gate.attach([task], 0.0)
    gate.enabled.add(task.name)

    def push(time, *commands, latest=task.idle, is_ready=True):
        return list(gate.push(task, commands, latest, time, is_ready))

    return gate, push, event_log


@pytest.mark.parametrize(("flag", "value"), [("enabled", set()), ("halted", True), ("overridden", True)])
def test_each_flag_drops_an_events_command(flag, value):
    gate, push, event_log = gate_of("obstacle")
    assert push(1.0, "obstacle") == ["obstacle"]
    before = getattr(gate, flag)
    setattr(gate, flag, value)
    assert push(2.0, "obstacle") == []
    setattr(gate, flag, before)
    assert push(3.0) == []
    assert event_log.listening("obstacle")[0] == (1.0, 2.0)


def test_a_state_waits_at_a_closed_gate_and_only_changes_pass():
    gate, push, event_log = gate_of("imagery")
    assert push(1.0, "imagery", is_ready=False) == []
    assert push(2.0) == ["imagery"]
    assert push(3.0, "imagery") == []
    gate.release(4.0)
    assert push(5.0) == []
    assert [(each.label, each.by_decoder) for each in event_log.commands] == [
        ("imagery", True),
        ("rest", False),
    ]


def test_a_query_is_answered_once_with_the_latest_decision():
    gate, push, _ = gate_of("turn90")
    assert push(1.0, "left", latest="left") == []
    gate.queried.add("turn90")
    assert push(2.0, latest="right") == ["right"]
    assert push(3.0, latest="right") == []


def test_a_delayed_command_arrives_at_the_next_tick():
    _, push, _ = gate_of("slip", delay=0.13)
    assert push(1.0, "slip") == push(1.12) == []
    assert push(1.14) == ["slip"]


def test_a_long_stall_overrides_the_decoder_until_the_body_walks():
    gate, push, _ = gate_of("obstacle")
    gate.override_if_stalled(True, 11.0)
    assert push(11.0, "obstacle") == ["obstacle"]
    gate.override_if_stalled(True, 13.0)
    assert push(13.0, "obstacle") == []
    gate.override_if_stalled(False, 14.0)
    assert push(14.0, "obstacle") == ["obstacle"]


def test_offline_and_online_commands_come_at_the_same_times(tmp_path):
    small = {"rate": 128, "montage": "cap8", "protocol.calibration_trials": 2}
    first, second = (
        gaitloop.synthesize("imagery", subject="strong", session=n, settings=small) for n in (0, 1)
    )
    model = gaitloop.calibrate("imagery", first, decoder="fbcsp")
    gaitloop.run("imagery", tmp_path, model=model, source=second, delay=0.13, body="kinematic")
    (decoder,) = model_decoders(load_scenario("imagery"), model)
    online, offline = (
        [(each.time, each.label) for each in event_log.commands if each.by_decoder]
        for event_log in (load_session(tmp_path).event_log, pseudo_online(decoder, second, 0.13))
    )
    assert len(online) > 3
    assert online == offline
