"""A decoder in another program: its words, its heartbeat and its end."""

import os
import threading

import pytest

import gaitloop
from gaitloop.cli import main
from gaitloop.scenarios.experiments.experiment import TEST, Experiment
from gaitloop.scenarios.experiments.run_folder import load_session
from gaitloop.scenarios.loop.external_decoder import CommandStream, ExternalDecoder
from gaitloop.scenarios.loop.loop import Loop
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.sim.bodies import make_body
from gaitloop.streams.lsl import liblsl

SMALL = {"rate": 100, "montage": "cap8"}
LONG_IMAGERY = {"protocol": {"warm_up": 0, "free": 0, "preparation": 0, "rest": 1, "imagery": 60}}


class Program:
    """In the place of the LSL inlet: `say` gives the words for a time, or None once the outlet has gone."""

    def __init__(self, say, scenario="imagery", settings=LONG_IMAGERY):
        scenario = load_scenario(scenario, SMALL | settings)
        subject, body = Experiment(scenario).subject(TEST), make_body("kinematic", scenario.body)
        self.say, self.connected = say, True
        self.loop = Loop(scenario, subject, body, subject=subject, session=TEST)
        stream = CommandStream(self, scenario.tasks())
        self.loop.attach([ExternalDecoder(task, stream) for task in scenario.tasks()])
        self.loop.follow_protocol(None)

    def poll(self):
        words = self.say(self.loop.context.time)
        self.connected = words is not None
        return [(0.0, word) for word in words or ()]

    def commands(self, seconds):
        self.loop.run(seconds)
        return moves(self.loop.event_log)


def moves(event_log):
    accepted = (result.command for result in event_log.command_results if result.accepted)
    return [
        (command.action, command.origin) for command in accepted if command.origin in ("decoder", "watchdog")
    ]


@pytest.mark.parametrize(("go", "halt"), [("imagery", "rest"), (" Walk\n", "STOP")])
def test_a_state_holds_until_the_next_word(go, halt):
    program = Program(lambda time: {2.0: [go], 6.0: [halt]}.get(time, []))
    assert program.commands(9) == [("walk", "decoder"), ("stop", "decoder")]


@pytest.mark.parametrize("then", [[], None], ids=["heartbeats end", "the outlet goes"])
def test_the_watchdog_stops_the_body_when_the_program_dies(then):
    beat = ["alive"] if then == [] else []
    program = Program(lambda time: beat + ["walk"] * (time == 2.0) if time < 5 else then)
    assert program.commands(5) == [("walk", "decoder")]
    assert program.commands(6)[1][1] == "watchdog"
    program.commands(9)
    assert program.loop.context.state.mode == "standing"


def test_an_unknown_word_is_noted_once_and_moves_nothing():
    program = Program(lambda time: ["jump"])
    assert program.commands(3) == []
    (note,) = (note for note in program.loop.event_log.messages if note.kind == "trouble")
    assert "'jump' was ignored" in note.name


def test_an_event_is_commanded_by_its_label_or_the_devices_word():
    words = {8.0: ["obstacle"], 12.0: ["walk"], 20.0: ["emergency_stop"]}
    program = Program(lambda time: words.get(time, []), "obstacle", {"protocol.interval": (60, 60)})
    assert program.commands(22) == [("emergency_stop", "decoder")] * 2


def test_an_absent_stream_is_bad_input(tmp_path, capsys):
    words = "run imagery --decoder lsl:absent --timeout 0.3 --body kinematic --set rate=100 --out"
    assert main([*words.split(), str(tmp_path / "run")]) == 2
    assert "absent" in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_it_gets_eeg_imu_and_markers_over_lsl_and_is_obeyed(tmp_path):
    pylsl, name, received = liblsl.library(), f"outside-{os.getpid()}", {}
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name}-words", "Markers", 1, 0, "string", name))

    def program():
        inlets = {}
        for end in ("-markers", "-imu", ""):
            (found,) = pylsl.resolve_byprop("name", name + end, 1, 120)
            inlets[end] = pylsl.StreamInlet(found, recover=False)
            inlets[end].open_stream(120)
        received.update({end: inlet.pull_sample(120)[0] for end, inlet in inlets.items()})
        outlet.push_sample(["walk"])

    thread = threading.Thread(target=program, daemon=True)
    thread.start()
    gaitloop.run(
        "imagery",
        tmp_path / "run",
        decoder=f"lsl:{name}-words",
        publish=name,
        body="kinematic",
        duration=8,
        timeout=120,
        settings=SMALL | LONG_IMAGERY | {"imu_rate": 50},
    )
    thread.join(120)
    assert received["-markers"][0] in ("free", "rest")
    assert len(received[""]) == 8
    assert len(received["-imu"]) >= 6
    assert moves(load_session(tmp_path / "run").event_log)[0] == ("walk", "decoder")
