"""Whatever a decoder does, a run of so many trials ends, and every trial is in its scores."""

import math
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from gaitloop import Decision, GaitloopError
from gaitloop.core.signals import Block, SignalInfo
from gaitloop.decoders.command_rules import RuleSettings, make_rule
from gaitloop.scenarios.built_in import scenario_names
from gaitloop.scenarios.loop.loop import Loop
from gaitloop.scenarios.loop.online_decoder import LocalDecoder
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.scoring.metrics import run_metrics
from gaitloop.sim.bodies import make_body

RATE = 50  # Hz, so a sample a tick
WALK = 4.0  # s before each event
LONGEST_WAIT = 180 + 4 * WALK
"""Seconds, as docs/scenarios.md states."""
WAITS_A_TRIAL = 4
PLANNED_TRIAL = 20.0  # s, at most

POLICIES = {
    "always": lambda task, context, random: task.labels[-1],
    "never": lambda task, context, random: task.idle,
    "silent": lambda task, context, random: None,
    "alternating": lambda task, context, random: task.labels[int(context.time) % len(task.labels)],
    "random": lambda task, context, random: str(random.choice(task.labels)),
    "rare": lambda task, context, random: task.active[0] if random.random() < 0.03 else task.idle,
    "when nearly at speed": lambda task, context, random: task.labels[
        -(context.state.speed > 0.7 * context.walking_speed)
    ],
    "near a corner": lambda task, context, random: task.labels[
        -(context.corridor.to_corner(context.state) < 3)
    ],
    "when still": lambda task, context, random: task.labels[-(context.state.speed < 0.1)],
    "only while resting": lambda task, context, random: task.idle if context.cue_text == "Relax" else None,
}
RULES = st.builds(
    RuleSettings,
    kind=st.sampled_from(["run", "mean", "vote"]),
    span=st.sampled_from([0.1, 1.0, 3.0]),
    threshold=st.sampled_from([0.1, 0.7]),
    count=st.sampled_from([1, 2, 5]),
    pause=st.sampled_from([0.0, 0.5, 2.0, 7.0]),
)
DELAYS = st.just(0.0) | st.floats(0, 8) | st.floats(8, 60)
PULSES = st.just((1.0, 0.0)) | st.tuples(st.floats(0.05, 5), st.floats(0.3, 100))
"""Seconds for which the decoder works, and then for which the watchdog misses it."""
EAGER = RuleSettings()
LONG_WALK = {"protocol.interval": [8, 10]}


class FlatSignal:
    info = SignalInfo(RATE, ("Cz",), ("eeg",))

    def read(self, until):
        return Block(round(until * RATE) - 1, np.zeros((1, 1)))


class Scripted:
    def __init__(self, task, context, policy, seed):
        self.task, self.context, self.policy = task, context, POLICIES[policy]
        self.random = np.random.default_rng(seed)

    def reset(self):
        self.samples = 0

    def push(self, eeg):
        self.samples += eeg.shape[1]
        if self.samples % round(self.task.hop * RATE):
            return []
        label = self.policy(self.task, self.context, self.random)
        return [] if label is None else [Decision(self.samples, label, 1.0)]


class Unsteady(LocalDecoder):
    """As an outside decoder whose heartbeats come and go."""

    pulse = (1.0, 0.0)

    def is_alive(self, time):
        return super().is_alive(time) and time % sum(self.pulse) <= self.pulse[0]


def make_loop(name, trials, changes, body="kinematic", seed=0):
    def brief(part):
        short = {"periods": 1, "rest": 4, "imagery": 4} if part == "imagery" else {"interval": [3, WALK]}
        return {"protocol": short}

    parts = {"parts": {part: brief(part) for part in scenario_names() if part != "course"}}
    scenario = load_scenario(name, (parts if name == "course" else brief(name)) | {"protocol.warm_up": 1})
    scenario = load_scenario(scenario, changes)
    loop = Loop(scenario, FlatSignal(), make_body(body, scenario.body, seed), seed=seed)
    loop.follow_protocol(trials)
    return loop


def attach(loop, policies, rule=EAGER, pulse=(1.0, 0.0), seed=0):
    decoders = []
    for task, policy in zip(loop.scenario.tasks(cued=True), policies, strict=False):
        decoder = Scripted(task, loop.context, policy, seed)
        decoders.append(Unsteady(task, decoder, make_rule(rule, task), RATE))
        decoders[-1].pulse = pulse
    loop.attach(decoders)


def run_to_the_end(name, policies, rule=EAGER, delay=0.0, pulse=(1.0, 0.0), seed=0, trials=2, **body):
    changes = {"delay": delay} | body.pop("changes", {})
    loop = make_loop(name, trials, changes, seed=seed, **body)
    attach(loop, policies, rule, pulse, seed)
    tasks = loop.scenario.tasks(cued=True)
    with closing(loop.context.body):
        loop.run(trials * len(tasks) * (PLANNED_TRIAL + WAITS_A_TRIAL * LONGEST_WAIT) + LONGEST_WAIT)
        assert loop.step() is None
    assert loop.context.trials_done == trials
    metrics = run_metrics(tasks, loop.event_log, loop.context.body.can_fall, delay)
    straight = sum(event.label == "straight" for event in loop.event_log.events)
    for task in tasks:
        result = metrics["tasks"][task.name]
        if task.kind == "state":
            assert result["scores"]["missed_share"]["of"] == pytest.approx(4 * trials, abs=0.1 * trials)
        else:
            assert result["events"] + straight * task.answers_when_asked == trials
            assert result["scores"].get("true_positive_rate", {"of": 0})["of"] == result["events"]
    return metrics


CASES = {
    "policies": st.lists(st.sampled_from(list(POLICIES)), min_size=6, max_size=6),
    "rule": RULES,
    "delay": DELAYS,
    "pulse": PULSES,
    "seed": st.integers(0, 99),
}


def check_law(name, policies, pulse, **case):
    # Two causes of silence together can last two minutes, which cuts a run short.
    pulse = (1.0, 0.0) if "only while resting" in policies else pulse
    if name == "course":
        policies = [policy.replace("only while resting", "never") for policy in policies]
    run_to_the_end(name, policies, pulse=pulse, **case)


@settings(max_examples=8)
@given(name=st.sampled_from([name for name in scenario_names() if name != "course"]), **CASES)
def test_a_run_ends_with_every_trial_scored(name, policies, rule, delay, pulse, seed):
    check_law(name, policies, pulse, rule=rule, delay=delay, seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize("name", scenario_names())
@settings(max_examples=8)
@given(**CASES)
def test_a_run_of_every_scenario_ends_with_every_trial_scored(name, policies, rule, delay, pulse, seed):
    check_law(name, policies, pulse, rule=rule, delay=delay, seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "delay"), [("turn", 0), ("slip", 1.5), ("obstacle", 0.3)])
def test_a_run_of_the_physics_body_ends(name, delay):
    metrics = run_to_the_end(name, ["always"], delay=delay, trials=1, body="physics")
    assert metrics["tasks"][name]["trivial"] == "always"


def test_a_decoder_that_always_turns_is_shut_out_and_still_meets_each_bend():
    metrics = run_to_the_end("turn", ["always"], RuleSettings(count=5, pause=2.0), changes=LONG_WALK)
    assert metrics["stalls"] > metrics["abandoned_trials"] == 0
    assert (metrics["balanced_accuracy"], metrics["tasks"]["turn"]["trivial"]) == (0.5, "always")
    assert metrics["false_positives_per_min"] > 10
    assert metrics["duration_s"] < 2 * (30 + 2 * 10 + PLANNED_TRIAL)


@pytest.mark.parametrize(("name", "delay"), [("turn90", 4.0), ("course", 7.0)])
def test_a_late_command_does_not_take_a_later_junction(name, delay):
    rule = RuleSettings(count=5, pause=2.0)
    changes = {"protocol.lap": ["turn", "turn90"]} if name == "course" else {}
    metrics = run_to_the_end(name, ["always", "never"], rule, delay, changes=changes)
    assert metrics["abandoned_trials"] == 0


@pytest.mark.parametrize(("name", "outcome"), [("turn", "turns_missed"), ("turn90", "wrong_branches")])
def test_a_trial_that_cannot_be_done_is_a_miss(name, outcome):
    metrics = run_to_the_end(name, ["never"], pulse=(0.05, 50.0), trials=1)
    assert (metrics["abandoned_trials"], metrics["events"], metrics["true_positive_rate"]) == (1, 1, 0)
    assert metrics["outcomes"][outcome] == 1


def test_a_wearer_whom_an_early_turn_left_behind_a_wall_finds_the_lane():
    rule = RuleSettings(count=2, pause=2.0)
    changes = {"protocol.angle": 90}
    metrics = run_to_the_end("turn", ["near a corner"], rule, 0.18, seed=9, trials=3, changes=changes)
    assert metrics["stalls"] > metrics["abandoned_trials"] == 0


def test_going_silent_during_imagery_does_not_hide_it():
    metrics = run_to_the_end("imagery", ["only while resting"])
    assert (metrics["missed_share"], metrics["unwanted_share"]) == (1, 0)


def test_the_operator_may_halt_a_trial_for_any_time():
    loop = make_loop("turn", 1, {})
    attach(loop, ["never"])
    loop.run(2.0)
    loop.toggle_halt()
    loop.run(2.0 + 1.2 * LONGEST_WAIT)
    loop.toggle_halt()
    loop.run(math.inf)
    metrics = run_metrics(loop.scenario.tasks(), loop.event_log, can_fall=False)
    assert (metrics["stalls"], metrics["abandoned_trials"], metrics["events"]) == (0, 0, 1)


def test_a_calibration_whose_body_cannot_walk_is_refused():
    loop = make_loop("obstacle", 40, {})
    # The body is held at the slowest speed, well below the one that the trial waits for.
    loop.context.walking_speed = 2.0
    with pytest.raises(GaitloopError, match=r"could not do trial 1 of obstacle.*\[body\]"):
        loop.run()
