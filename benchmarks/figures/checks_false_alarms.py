"""How often the statistical checks fail a sound decoder, over many synthetic people.

    python -m benchmarks.figures.checks_false_alarms [--people N]

The decoder is the tests' `Sound`: a ratio of band powers around Cz, which none of the faults should move.
"""

import argparse
import runpy
from collections import Counter
from pathlib import Path

from gaitloop import check_decoder

TESTS = Path(__file__).resolve().parents[2] / "tests" / "checks"
FIRST_SEED = 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=20)
    decoder, settings = (
        f"{TESTS}/specimens/sound.py:Sound",
        runpy.run_path(f"{TESTS}/conftest.py")["SETTINGS"],
    )
    statuses: Counter[str] = Counter()
    for seed in range(FIRST_SEED, FIRST_SEED + parser.parse_args().people):
        report = check_decoder(decoder, seed=seed, settings=settings, skip="contract", limits={"examples": 0})
        statuses.update(result.status for result in report)
        print(
            f"Seed {seed}: {report.summary()}",
            *(r for r in report if r.status != "passed"),
            sep="\n",
            flush=True,
        )
    print(dict(statuses))


if __name__ == "__main__":
    main()
