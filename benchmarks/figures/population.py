"""The population against real people: python -m benchmarks.figures.population DATA_FOLDER

It prints the population's tables of docs/real-people.md, in about five minutes on one core.
"""

import json
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from benchmarks.population import discrimination, people
from benchmarks.population.fit import LEFT_OUT
from gaitloop.core.recording import Array
from gaitloop.scenarios.twins.designs import DESIGNS
from gaitloop.synth import SubjectSettings, load_subject

SEEDS = range(200, 236)
"""Nothing was fitted on these."""
CONTROL = 0.7
"""The accuracy below which a person is usually said to have no control."""


@dataclass(frozen=True)
class Agreement:
    """Between two groups' scores of the same designs. Errors and spreads are shares, as the scores are."""

    error: float
    """The mean over designs of the absolute difference between the groups' means."""
    rank_correlation: float
    real_spread: float
    """The mean over designs of the standard deviation over people. NaN if only the mean is known."""
    synthetic_spread: float


def agreement(real: Array, synthetic: Array) -> Agreement:
    """Both have the shape (people, designs). `real` may also be a mean, of shape (designs,)."""
    real = np.atleast_2d(real)
    means = real.mean(axis=0), synthetic.mean(axis=0)
    spreads = (each.std(axis=0, ddof=1).mean() if len(each) > 1 else np.nan for each in (real, synthetic))
    return Agreement(*map(float, (np.abs(means[0] - means[1]).mean(), spearmanr(*means)[0], *spreads)))


def real_scores(data: Path) -> Array:
    """Of shape (people, designs)."""
    return np.array([people.design_scores(people.real_runs(data, person)) for person in people.IMAGINING])


def synthetic_scores(
    subject: SubjectSettings | str = "population",
    seeds: Iterable[int] = SEEDS,
    sight: people.Sight = "walker",
) -> Array:
    """Of shape (people, designs)."""
    return np.array([people.design_scores(people.synthetic_runs(subject, seed, sight)) for seed in seeds])


def population_without(person: int) -> SubjectSettings:
    """As it was fitted without this real person."""
    stored = json.loads(LEFT_OUT.read_text(encoding="utf-8"))
    column = stored.pop("without").index(person)
    return load_subject("population", {key: values[column] for key, values in stored.items()})


def left_out_scores(count: int = 4) -> Array:
    """Of shape (real people, `count`, designs): from the population without each, on seeds of its own."""
    return np.array(
        [
            synthetic_scores(
                population_without(person), range(100 + index * count, 100 + (index + 1) * count)
            )
            for index, person in enumerate(people.IMAGINING)
        ]
    )


def resting_auc(data: Path, count: int = 8, subject: SubjectSettings | None = None) -> dict[str, float]:
    """By classifier. Each real person is tested against `count` people of the population without them."""
    synthetic = [
        [
            people.synthetic_rest(subject or population_without(person), index * count + k)
            for k in range(count)
        ]
        for index, person in enumerate(people.RESTING)
    ]
    return discrimination.auc([people.real_rest(data, person) for person in people.RESTING], synthetic)


def main(data: Path) -> None:
    real, synthetic = real_scores(data), synthetic_scores()
    left_out, cued = left_out_scores(), synthetic_scores(seeds=SEEDS[:8], sight="nothing")
    groups = {
        "`population`": synthetic,
        "Fitted without each of the five": left_out.reshape(-1, len(DESIGNS)),
        "Cues only": cued,
    }
    _row("Design", "Nine real", "Five real (SD)", *(f"{name} (SD)" for name in groups))
    for index, design in enumerate(DESIGNS):
        columns = (each[:, index] for each in (real, *groups.values()))
        cells = (f"{each.mean():.2f} ({each.std(ddof=1):.2f})" for each in columns)
        _row(design.name, f"{people.NINE_PEOPLE[index]:.2f}", *cells)

    print()
    _row("Synthetic", "People", "Against the nine", "Against the five", "SD, real and synthetic")
    for name, scores in groups.items():
        nine, five = agreement(people.NINE_PEOPLE, scores), agreement(real, scores)
        cells = (f"{100 * each.error:.1f} points, ρ = {each.rank_correlation:.2f}" for each in (nine, five))
        _row(name, str(len(scores)), *cells, f"{five.real_spread:.3f}, {five.synthetic_spread:.3f}")
    errors = [f"{100 * agreement(*pair).error:.1f}" for pair in zip(real, left_out, strict=True)]
    print(f"\nEach person against the population without them: {', '.join(errors)} points")
    low, median, high = np.percentile(synthetic[:, 0], [10, 50, 90])
    print(f"Tangent space: median {median:.2f}, 10th to 90th percentile {low:.2f} to {high:.2f}")
    shares = (np.mean(each[:, 0] < CONTROL) for each in (synthetic, real))
    print("Below {}: {:.0%}, real {:.0%}\n".format(CONTROL, *shares))

    for preset in ("typical", "strong", "weak", "null"):
        scores = [
            people.design_scores(people.synthetic_runs(preset, seed), DESIGNS[:1]) for seed in SEEDS[:10]
        ]
        _row(f"`{preset}`", f"{np.mean(scores):.2f} ({np.std(scores, ddof=1):.2f})")
    print()
    for name, area in resting_auc(data).items():
        _row(name, f"{area:.2f}")


def _row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
