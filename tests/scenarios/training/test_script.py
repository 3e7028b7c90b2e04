from contextlib import closing

import numpy as np
import pytest

from gaitloop.core.presentation import ViewEvent
from gaitloop.scenarios.experiments.experiment import Experiment, InputOptions
from gaitloop.scenarios.experiments.setup import Setup, open_source
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.scoring.scores import scored_events
from gaitloop.scenarios.training.progress import Schedule, TrainingProgress
from gaitloop.scenarios.training.script import TrainingScript

SHORT = {
    "rate": 128,
    "montage": ["FCz", "C1", "Cz", "C2", "CPz", "C3", "C4", "Pz"],
    "protocol": {"periods": 1, "preparation": 0.5, "rest": 4, "imagery": 4, "free": 1, "warm_up": 1},
}


class Operator:
    """Runs an attended session on the virtual clock, pressing keys between ticks."""

    def __init__(self, setup, folder):
        self.loop, self.statuses, self._keys = setup.loop, [], []
        signal = setup.loop.source.info
        current = TrainingProgress(
            started="2026-01-05T10:00:00Z",
            data="synthetic",
            scenario={},
            seed=0,
            schedule=Schedule(check=1, rest=1, block=9),
            channels=signal.channels,
            rate=signal.rate,
            open_trials=3,
            closed_trials=1,
        )
        self.training = TrainingScript(setup, folder, current, [], self.statuses.append, attended=True)
        self.loop.script = self.training.script()
        self.loop.inputs.append(lambda: [ViewEvent("key", self._keys.pop(), 0.0)] if self._keys else [])

    def wait(self, seconds):
        self.loop.run(self.loop.context.time + seconds)

    def wait_for(self, heading):
        while not (self.statuses and self.statuses[-1].heading.startswith(heading)):
            assert self.loop.step() is not None
            assert self.loop.context.time < 300

    def press(self, key):
        self._keys.append(key)
        self.wait(0.1)


@pytest.fixture
def operator(tmp_path):
    experiment = Experiment(load_scenario("imagery", SHORT), "fbcsp")
    with Setup(experiment, open_source(experiment, None, InputOptions()), body="kinematic") as setup:
        made = Operator(setup, tmp_path)
        with closing(made.loop.script):
            yield made


def test_each_part_waits_for_the_operator_who_may_ask_for_more_trials(operator):
    operator.press("enter")
    operator.wait(6)
    assert operator.statuses[-1].heading == "Signal check: press Enter"
    operator.press("enter")
    operator.wait_for("Decoder fitted")
    assert "Cross-validated accuracy" in operator.statuses[-1].lines[1]
    operator.press("m")
    operator.wait_for("Decoder fitted")
    assert not operator.loop.event_log.decisions
    operator.press("enter")
    operator.loop.run()
    current = operator.training.progress
    assert [trial.phase for trial in current.trials] == ["open"] * 5 + ["closed"]
    assert [(fit.trials, fit.cross_validated is not None) for fit in current.fits] == [(3, True), (5, True)]


def test_the_stop_key_stops_the_walker_and_the_trial_is_done_again(operator):
    loop = operator.loop
    operator.wait_for("Signal check: press")
    operator.press("enter")
    operator.wait(9)
    assert loop.context.state.mode == "walking"
    operator.press("space")
    stopped_at = loop.context.time
    operator.wait(4)
    assert (loop.context.state.mode, loop.context.cue_text) == ("standing", "Paused")
    operator.press("space")
    operator.wait_for("Decoder fitted")
    current = operator.training.progress
    assert (current.pauses, len(current.trials)) == (1, 3)
    assert current.trials[0].start > stopped_at
    assert loop.context.state.distance > 4


def test_a_stopped_closed_loop_trial_is_scored_up_to_the_stop_and_no_further(operator):
    loop = operator.loop
    for heading in ("Signal check: press", "Decoder fitted"):
        operator.wait_for(heading)
        operator.press("enter")
    operator.wait(8)
    operator.press("space")
    stopped_at = loop.context.time
    operator.wait(1)
    assert loop.event_log.decisions[-1].time < stopped_at
    operator.press("space")
    loop.run()
    events = scored_events(loop.paradigms[0].task, loop.event_log)
    assert [event.label for event in events] == ["rest", "imagery"] * 2
    assert events[1].end == pytest.approx(stopped_at, abs=0.1)


def test_in_open_loop_the_corridor_moves_on_cue(operator):
    operator.wait_for("Signal check: press")
    operator.press("enter")
    operator.wait_for("Decoder fitted")
    event_log = operator.loop.event_log
    times, distances = np.array(event_log.distance).T
    moved = {"rest": [], "imagery": []}
    for event in event_log.events:
        moved.get(event.label, []).append(np.ptp(np.interp((event.onset + 1, event.end), times, distances)))
    assert len(moved["rest"]) == len(moved["imagery"]) == 3
    assert max(moved["rest"]) < 0.1 < 1.2 < min(moved["imagery"])
