"""What `auto` finds of a slip from the brain alone, on synthetic people.

    python -m benchmarks.figures.decoders_slips [--subjects N] [--cases NAME ...]

It is calibrated on 30 slips and plays a second session of 30. It prints a table of docs/decoder-figures.md.
"""

import argparse

import numpy as np

from benchmarks.figures.decoders_cohort import FIRST_SEED, scores
from gaitloop.decoders.registry import make_decoder
from gaitloop.scenarios.experiments.experiment import CALIBRATION, TEST, Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.scenario import load_scenario

CASES = {
    "brain": {"subject.slip_artifacts": False},
    "neither": {"subject.slip_artifacts": False, "subject.task_scale": 0},
    "both": {},
    "artifacts": {"subject.task_scale": 0},
}
_CHANGES = {"subject.preset": "population", "rate": 250, "imu_rate": 0, "protocol.interval": (10, 15)}


def measure(case: str, seed: int) -> tuple[float, float]:
    """The detection rate, and false positives a minute."""
    experiment = Experiment(load_scenario("slip", _CHANGES | CASES[case]), seed=seed)
    task = experiment.scenario.single_task(cued=True)
    calibration, test = (synthesize(experiment, session=session) for session in (CALIBRATION, TEST))
    decoder = make_decoder("auto", task, {}, seed=seed).fit([calibration])
    return scores(task, test, decoder.push(test.eeg), decoder.command_rule())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=8)
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=list(CASES))
    options = parser.parse_args()
    print("| In the EEG | Detections | Least and most for a person | FP/min |")
    for case in options.cases:
        rates, false = np.array([measure(case, FIRST_SEED + person) for person in range(options.subjects)]).T
        cells = (
            case,
            f"{rates.mean():.0%}",
            f"{rates.min():.0%} to {rates.max():.0%}",
            f"{false.mean():.1f}",
        )
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
