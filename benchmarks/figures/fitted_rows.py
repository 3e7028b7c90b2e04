"""The fitted rows of `gaitloop reproduce` alone, which cost a seventh of it and so allow more people.

    python -m benchmarks.figures.fitted_rows [--subjects N] [--seed S] [--jobs N]

It prints a table of docs/reproduction.md. To fit a setting again, give seeds from 1000.
"""

import argparse

from gaitloop.api.reproduce import _conditions
from gaitloop.scenarios.sweep.execution import Executor, run_sweep
from gaitloop.scenarios.sweep.reproduction import PUBLISHED, reproduced_figures
from gaitloop.scenarios.sweep.studies import STUDIES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=16)
    parser.add_argument("--seed", type=int, default=200)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    fitted = {(each.study, each.condition) for each in PUBLISHED if each.fitted}
    conditions, left_out = _conditions(list(STUDIES), "kinematic", {})
    conditions = [each for each in conditions if (each.labels["study"], each.labels["arm"]) in fitted]
    seeds = range(options.seed, options.seed + options.subjects)
    with run_sweep(conditions, seeds, None, Executor(options.jobs)) as cohort:
        figures = reproduced_figures(cohort.rows, left_out)
    print("| Study | Measure | Published | Synthetic | People | Agrees |")
    for each in figures:
        if each.published.fitted and (mean := each.mean):
            row, interval = each.published, f" ({mean.low:.2f}-{mean.high:.2f})" if mean.people > 1 else ""
            cells = (
                row.study,
                row.measure,
                row.value,
                f"{mean.value:.3f}{interval}",
                mean.people,
                each.agrees,
            )
            print(f"| {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    main()
