"""Which checks each built-in decoder fails on its study's scenario, and `auto` on every one.

    python -m benchmarks.figures.checks_table [--seed N] [SCENARIO ...]

It prints the rows of the table in docs/decoder-figures.md, and each check's measurement on standard error.
"""

import argparse
import sys
from collections.abc import Iterable

from gaitloop import check_decoder
from gaitloop.checks import CheckReport, CheckResult

STUDIES = {
    "imagery": ("fbcsp",),
    "gait-start": ("mrcp",),
    "turn": ("riemann",),
    "turn90": ("hjorth",),
    "obstacle": ("polynomial",),
    "slip": ("cnn",),
}
# The networks need longer than the defaults allow. No threshold of a test is changed.
TIME_LIMITS = {"fit_timeout": 600, "play_seconds": 120}


def names(results: Iterable[CheckResult]) -> str:
    return ", ".join(f"`{result.name}`" for result in results)


def row(scenario: str, decoder: str, report: CheckReport) -> str:
    contract = [result for result in report if result.group == "contract"]
    # A check that the task itself rules out is no news about the decoder.
    undecided = [r for r in report if r.status == "skipped" and not r.detail.startswith("In this task")]
    passed = sum(result.status == "passed" for result in contract)
    cells = (
        f"`{scenario}`",
        f"`{decoder}`",
        f"{passed}/{len(contract)}",
        names(report.failures),
        names(undecided),
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(STUDIES))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| Scenario | Decoder | Contract | Fails | Undecided |\n|---|---|---|---|---|")
    for scenario in options.scenarios:
        for decoder in ("auto", *STUDIES[scenario]):
            report = check_decoder(decoder, scenario, seed=options.seed, limits=TIME_LIMITS)
            print(f"{decoder} on {report}\n", file=sys.stderr)
            print(row(scenario, decoder, report), flush=True)


if __name__ == "__main__":
    main()
