import pytest

import gaitloop
from gaitloop import GaitloopError
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.loop.loop import Loop
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.sim.bodies import make_body

STUDY = {"rate": 100, "montage": "cap8", "imu_rate": 0, "protocol": {"design": "study", "baseline": 0}}


def test_in_the_studys_design_the_order_is_fixed_and_only_straight_trials_follow_a_pause():
    scenario = load_scenario("turn90", STUDY)
    subject = Experiment(scenario).subject(0, keep_truth=True)
    loop, speeds = Loop(scenario, subject, make_body("kinematic", scenario.body), subject=subject), {}
    loop.follow_protocol(4)
    while loop.step():
        speeds[loop.context.time] = loop.context.state.speed
    trials = [event for event in loop.event_log.events if event.label in scenario.task.labels]
    assert [trial.label for trial in trials] == ["right", "straight", "left", "straight"]
    for trial in trials:
        before = [speed for time, speed in speeds.items() if -2 < time - trial.onset <= 0]
        assert max(before) == 0 if trial.label == "straight" else min(before) > 0.6
        assert speeds[round(trial.onset + 1.5, 6)] > 0.5
    assert sum(event.label == "start" for event in subject.truth().events) == 2


def test_the_oracle_takes_every_branch_of_the_studys_design():
    settings = STUDY | {"protocol.trials": 4}
    metrics = gaitloop.run("turn90", decoder="oracle", body="kinematic", settings=settings).metrics
    assert (metrics["true_positive_rate"], metrics["outcomes"]["wrong_branches"]) == (1, 0)
    assert (metrics["collisions"], metrics["abandoned_trials"]) == (0, 0)


def test_the_design_brings_its_electrodes_unless_the_scenario_names_others():
    def equipment(changes):
        subject = load_scenario("turn90", changes).subject_settings()
        return subject.electrodes, subject.amplifier.reference

    assert equipment({}) == ("active", ("A1", "A2"))
    assert equipment(STUDY | {"subject.preset": "weak"}) == ("passive", ("FCz",))
    assert equipment(STUDY | {"subject.electrodes": "dry"}) == ("dry", ("FCz",))
    with pytest.raises(GaitloopError, match="its own electrodes"):
        load_scenario("course", {"parts.turn90.protocol.design": "study"})
