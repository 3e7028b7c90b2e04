"""What EEG adds to an IMU, on synthetic people. It prints two tables of docs/imu.md.

python -m benchmarks.figures.imu_against_eeg falls|leads [--subjects N]
"""

import argparse
import warnings
from typing import Any

import numpy as np

from gaitloop.core.recording import Recording
from gaitloop.decoders.imu.hybrid import HybridDecoder
from gaitloop.decoders.registry import make_decoder
from gaitloop.scenarios.experiments.calibration import collect_calibration, fit
from gaitloop.scenarios.experiments.closed_loop import RunOptions, run_session
from gaitloop.scenarios.experiments.experiment import CALIBRATION, TEST, Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.scenario import load_scenario

FIRST_SEED = 700
"""Nothing was tuned on these people."""

_CHANGES = {"subject.preset": "population", "rate": 125}
_SLIPS = {"protocol.interval": (8, 11), "protocol.trials": 6}
_BACK = {"places": "lower_back"}
_SETUPS: dict[str, tuple[str, dict[str, Any]]] = {
    "EEG: `auto`": ("auto", {}),
    "IMUs on the back and feet: `imu`": ("imu", {}),
    "The same and EEG: `hybrid`": ("hybrid", {}),
    "One IMU on the back: `imu`": ("imu", _BACK),
    "The same and EEG: `hybrid` with `eeg_alone`": ("hybrid", _BACK | {"eeg_alone": True}),
}
_PROTOCOLS: dict[str, dict[str, Any]] = {
    "gait-start": {"calibration_trials": 40},
    "turn": {"calibration_trials": 40, "baseline": 0},
    "turn90": {"calibration_trials": 80, "baseline": 0, "interval": (4, 5)},
    "obstacle": {"calibration_trials": 40, "interval": (5, 7)},
    "slip": {"calibration_trials": 30, "interval": (8, 11)},
}
_TEST_TRIALS = 32
_LATEST = 1.0
"""Seconds after the tolerance in which a command still belongs to its event, as a late one."""


def falls(subjects: int) -> None:
    """Closed loops with the physics body."""
    rows: dict[str, list[list[float]]] = {name: [] for name in _SETUPS}
    times: dict[str, list[float]] = {name: [] for name in _SETUPS}
    for seed in range(FIRST_SEED, FIRST_SEED + subjects):
        calibration = collect_calibration(Experiment(load_scenario("slip", _CHANGES | _SLIPS), seed=seed))
        for name, (decoder, settings) in _SETUPS.items():
            experiment = Experiment(
                load_scenario("slip", _CHANGES | _SLIPS | {"decoder": settings}), decoder, seed
            )
            session = run_session(experiment, fit(experiment, calibration), RunOptions(body="physics"))
            log, metrics = session.event_log, session.metrics
            onsets = [event.onset for event in log.events if event.label == "slip"]
            lags = [command.time - onset for onset in onsets for command in log.commands]
            times[name] += [lag for lag in lags if 0 <= lag <= session.tasks[0].tolerance[1] + 1e-6]
            fell = metrics["outcomes"]["falls_after_slips"]
            rows[name].append([len(onsets), fell, metrics["false_positives_per_min"]])
    print("| Signals and decoder | Slips found | Median command, s | Falls | FP/min |")
    for name, values in rows.items():
        slips, fell, false = np.sum(values, axis=0)
        found = f"{len(times[name])} of {slips:.0f} | {np.median(times[name]):.2f}"
        print(f"| {name} | {found} | {fell:.0f} | {false / subjects:.1f} |")


def leads(subjects: int) -> None:
    """Open loops with the kinematic body, so that every decoder meets the same movements."""
    print("| Scenario | In time | `auto` | `imu` | `hybrid` |")
    for name, protocol in _PROTOCOLS.items():
        scenario = load_scenario(name, _CHANGES | {"protocol": protocol})
        later = scenario.changed({"protocol": {"calibration_trials": _TEST_TRIALS}})
        task, results = scenario.single_task(cued=True), []
        for seed in range(FIRST_SEED, FIRST_SEED + subjects):
            hybrid = make_decoder("hybrid", task, seed=seed)
            assert isinstance(hybrid, HybridDecoder)
            hybrid.fit([synthesize(Experiment(scenario, seed=seed), session=CALIBRATION)])
            test = synthesize(Experiment(later, seed=seed), session=TEST)
            results.append([_played(each, test) for each in (hybrid.eeg_, hybrid.imu_, hybrid)])
        cells = []
        for people in zip(*results, strict=True):
            lags = np.concatenate([lags for lags, _ in people])
            latest = 0.0 if task.answers_when_asked else task.tolerance[1]
            share, false = np.mean(lags <= latest + 1e-6), np.mean([false for _, false in people])
            median = f"{np.median(lags[np.isfinite(lags)]):+.2f} s" if np.isfinite(lags).any() else "never"
            cells.append(f"{share:.0%}, {median}, {false:.1f}")
        print(
            f"| `{name}` | {task.tolerance[0]:g} to {task.tolerance[1]:g} s | {' | '.join(cells)} |",
            flush=True,
        )


def _played(decoder: Any, test: Recording) -> tuple[np.ndarray, float]:
    """Each event's first command in seconds from it, or infinity, and the other commands in a minute."""
    decoder.reset()
    task, rule = decoder.task, decoder.command_rule()
    decisions = decoder.push(test.eeg, test.imu) if hasattr(decoder, "uses_imu") else decoder.push(test.eeg)
    events = [event for event in test.events if event.label in task.active]
    if task.answers_when_asked:
        return _at_junctions(decisions, events, test)
    times = np.array(
        [each.sample / test.rate for each in decisions if rule.push(each, each.sample / test.rate)]
    )
    lags = times - np.array([[event.onset] for event in events])
    belongs = (lags >= task.tolerance[0]) & (lags <= task.tolerance[1] + _LATEST)
    minutes = (test.duration - len(events) * (np.ptp(task.tolerance) + _LATEST)) / 60
    return np.where(belongs, lags, np.inf).min(axis=1, initial=np.inf), (~belongs.any(axis=0)).sum() / minutes


def _at_junctions(decisions: list, events: list, test: Recording) -> tuple[np.ndarray, float]:
    """Likewise, from when the answer is right: at the junction, or else first after it."""
    times, labels = np.array([each.sample / test.rate for each in decisions]), [d.label for d in decisions]
    lags = []
    for event in events:
        asked, last = np.searchsorted(times, [event.onset, event.onset + _LATEST], "right") - 1
        right = [at for at in range(asked, last + 1) if labels[at] == event.label]
        lags.append(max(times[right[0]] - event.onset, 0.0) if right else np.inf)
    junctions = [event for event in test.events if event.label in ("straight", "left", "right")]
    answers = [labels[np.searchsorted(times, event.onset, "right") - 1] for event in junctions]
    wrong = sum(answer not in ("straight", e.label) for answer, e in zip(answers, junctions, strict=True))
    return np.array(lags), wrong / test.duration * 60


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["falls", "leads"])
    parser.add_argument("--subjects", type=int, default=2)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    (falls if options.table == "falls" else leads)(options.subjects)
