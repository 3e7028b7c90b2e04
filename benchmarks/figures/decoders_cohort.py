"""auto against each study's decoder on synthetic people: false positives at the same detection rate.

    python -m benchmarks.figures.decoders_cohort [--subjects N] [--scenarios NAME ...]

Both decoders are calibrated on one session and play a second. The study's decoder keeps its own rule. auto's
threshold is then moved until it detects at least as much. It prints a table of the docs.
"""

import argparse
from collections.abc import Sequence

import numpy as np

from gaitloop.core.event_log import EventLog, IssuedCommand, LogMessage
from gaitloop.core.interfaces import CommandRule
from gaitloop.core.recording import Recording
from gaitloop.core.task import Decision, Task
from gaitloop.decoders.auto.threshold import ThresholdRule
from gaitloop.decoders.command_rules import make_rule
from gaitloop.decoders.registry import make_decoder
from gaitloop.scenarios.experiments.experiment import CALIBRATION, TEST, Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.scoring.scores import score_task

SCENARIOS = ("imagery", "gait-start", "turn", "turn90", "obstacle", "slip")
FIRST_SEED = 500
"""Neither auto nor the population was tuned on these people."""

_CHANGES = {"subject.preset": "population", "rate": 250, "imu_rate": 0}
_SHORTER = {"slip": {"protocol.interval": (10, 15)}, "turn90": {"protocol.interval": (3, 4)}}
_TEST_TRIALS = {"turn": 50, "turn90": 80}
_LOG_ODDS = np.r_[np.arange(-4, 8, 0.1), np.arange(8, 25, 0.5)]


def scores(
    task: Task, test: Recording, decisions: Sequence[Decision], rule: CommandRule
) -> tuple[float, float]:
    """The detection rate, and false positives a minute."""
    event_log = EventLog(events=list(test.events), duration=test.duration)
    event_log.add(LogMessage(0.0, "listening", task.name, True))
    event_log.add(LogMessage(test.duration, "listening", task.name, False))
    for decision in decisions:
        time = decision.sample / test.rate
        label = rule.push(decision, time)
        if label is not None:
            event_log.add(IssuedCommand(time, task.name, label))
    found = score_task(task, event_log)["scores"]
    return found["true_positive_rate"]["value"], found["false_positives_per_min"]["value"]


def at_threshold(
    task: Task, test: Recording, decisions: Sequence[Decision], log_odds: float
) -> tuple[float, float]:
    threshold = 1 / (1 + np.exp(-log_odds))
    if threshold < 0.5 and len(task.labels) == 2:
        decisions = [
            Decision(d.sample, task.labels[1], 1.0)
            if d.label == task.idle and d.probability <= 1 - threshold
            else d
            for d in decisions
        ]
    if task.kind == "event":
        decisions = [decision for decision in decisions if decision.label != task.idle]
    return scores(task, test, decisions, ThresholdRule(task, threshold))


def compare(name: str, seed: int) -> list[float]:
    """The study's detection rate and FP/min, auto's FP/min at that rate, and auto's own two figures."""
    scenario = load_scenario(name, _CHANGES | _SHORTER.get(name, {}))
    task = scenario.single_task(cued=True)
    calibration = synthesize(Experiment(scenario, seed=seed), session=CALIBRATION)
    trials = _TEST_TRIALS.get(name, scenario.protocol_settings().calibration_trials)
    later = scenario.changed({"protocol": {"calibration_trials": trials, "baseline": 0}})
    test = synthesize(Experiment(later, seed=seed), session=TEST)
    results = []
    for spec in (scenario.study_decoder, "auto"):
        decoder = make_decoder(spec, task, seed=seed).fit([calibration])
        decisions, rule = decoder.push(test.eeg), make_rule(scenario.rule, task, decoder)
        if task.answers_when_asked:
            times = np.array([decision.sample for decision in decisions]) / test.rate
            asked = [event.onset for event in test.events if event.label in task.labels]
            decisions = [decisions[place - 1] for place in np.searchsorted(times, asked, "right")]
            rule = ThresholdRule(task, 0.0)
        results.append(scores(task, test, decisions, rule))
    # Below even odds a walker would never stop, and so never start falsely.
    tried = _LOG_ODDS[_LOG_ODDS > -1e-9] if task.kind == "state" else _LOG_ODDS
    curve = [at_threshold(task, test, decisions, log_odds) for log_odds in tried]
    matched = min((false for rate, false in curve if rate >= results[0][0]), default=np.inf)
    return [*results[0], matched, *results[1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=4)
    parser.add_argument("--scenarios", nargs="+", default=SCENARIOS, choices=SCENARIOS)
    options = parser.parse_args()
    print("| Scenario | Study's decoder | `auto` as it comes | Ratio for each person |")
    for name in options.scenarios:
        rows = np.array([compare(name, FIRST_SEED + person) for person in range(options.subjects)])
        rate, false, _, auto_rate, auto_false = rows.mean(axis=0)
        cells = (
            f"`{name}`",
            f"{rate:.0%} at {false:.1f}",
            f"{auto_rate:.0%} at {auto_false:.1f}",
            ", ".join(_ratio(ours, theirs) for theirs, ours in rows[:, 1:3]),
        )
        print(f"| {' | '.join(cells)} |", flush=True)


def _ratio(ours: float, theirs: float) -> str:
    if np.isinf(ours):
        return "never"
    return f"{ours / theirs:.2f}" if theirs else f"{ours:.1f}/0"


if __name__ == "__main__":
    main()
