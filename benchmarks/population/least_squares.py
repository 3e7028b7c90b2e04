"""Least squares for a simulator that is too slow for many Jacobians."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from gaitloop.core.recording import Array

Values = dict[str, float]
Simulate = Callable[[Values, range], Array]
"""Statistics of the people with these seeds, of shape (people, statistics)."""

_STEP = 0.25
"""In the log of a parameter."""


def summary(people: Array) -> Array:
    """Each statistic's mean over people, followed by the log of each one's standard deviation."""
    return np.hstack([people.mean(axis=0), np.log(people.std(axis=0, ddof=1))])


@dataclass(frozen=True)
class Linearised:
    """The `summary` of the population, as a linear function of the logs of its parameters."""

    values: Values
    people: Array
    jacobian: Array

    def solve(self, target: Array, weights: Array, prior: Mapping[str, float], prior_sd: float) -> Values:
        """The values that minimise ``|weights @ (summary - target)|²`` plus a log-normal prior."""
        logs = np.log(list(self.values.values()))
        matrix = np.vstack([weights @ self.jacobian, np.eye(len(logs)) / prior_sd])
        wanted = [weights @ (target - summary(self.people)), (np.log(list(prior.values())) - logs) / prior_sd]
        step = np.linalg.lstsq(matrix, np.hstack(wanted))[0]
        return {key: float(f"{value:.3g}") for key, value in zip(prior, np.exp(logs + step), strict=True)}


def jacobian(simulate: Simulate, values: Values, seeds: range) -> Array:
    """By differences, with the same people on both sides. The steps go down, away from upper limits."""
    here = summary(simulate(values, seeds))
    lower = [
        summary(simulate(values | {key: value * np.exp(-_STEP)}, seeds)) for key, value in values.items()
    ]
    return (here - np.array(lower)).T / _STEP
