"""Evidence for a lasting state, accumulated over time while the score's centre may move."""

from itertools import pairwise

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.storage.stored import Stored

_SHIFTS = np.linspace(-12, 12, 97)
"""In standard deviations of the score."""
_USUAL_SHIFT, _TAILS = 0.3, 8.0
_SECONDS_BETWEEN_SHIFTS = 120.0
_LEAST_SEPARATION = 0.2


class Accumulator(Stored, tag="Accumulator"):
    """The forward pass of a hidden Markov model over two things: the state, and a shift of the score.

    A running mean would take a long rest for a shift. Here a shift is believed only when neither state
    explains the scores without it.
    """

    middle: float
    spread: float
    separation: float
    """Between the two states, in standard deviations."""
    temper: float
    """The share of a hop's score that is news, given that windows overlap."""
    switch: float
    """The chance that the state changes in a hop."""
    move: float
    """The same for the shift."""

    def __init__(
        self, values: Array, active: np.ndarray, idle: np.ndarray, middle: float, seconds: float, dwell: float
    ) -> None:
        """`values` are held-out scores, one a hop of `seconds`. A state usually lasts `dwell` seconds."""
        self.middle = middle
        self.spread = float(np.sqrt((values[active].var() + values[idle].var()) / 2)) + 1e-100
        self.separation = max(
            float(values[active].mean() - values[idle].mean()) / self.spread, _LEAST_SEPARATION
        )
        errors = (values - np.where(active, values[active].mean(), values[idle].mean())) / self.spread
        pairs = (active[1:] & active[:-1]) | (idle[1:] & idle[:-1])
        alike = float(np.clip((errors[1:] * errors[:-1])[pairs].sum() / max(pairs.sum(), 1), 0, 0.95))
        self.temper = 1 - alike
        self.switch = min(0.5, 2 * seconds / dwell)
        self.move = min(0.5, seconds / _SECONDS_BETWEEN_SHIFTS)

    def reset(self) -> None:
        shifts = (1 + (_SHIFTS / _USUAL_SHIFT) ** 2) ** -1.5
        self._prior = shifts / shifts.sum()
        self._means = _SHIFTS + self.separation * np.array([[-0.5], [0.5]])
        self._belief = np.array([[0.8], [0.2]]) * self._prior

    def push(self, value: float) -> float:
        """The log odds of the active state, after one more score."""
        belief = self._belief + self.switch * (self._belief[::-1] - self._belief)
        belief += self.move * (belief.sum(axis=1, keepdims=True) * self._prior - belief)
        errors = np.clip((value - self.middle) / self.spread, -20, 20) - self._means
        belief *= (1 + errors**2 / _TAILS) ** (-self.temper * (_TAILS + 1) / 2)
        self._belief = belief / belief.sum()
        idle, active = self._belief.sum(axis=1)
        return float(np.log(active / idle))

    def replay(self, values: Array, usable: np.ndarray, firsts: np.ndarray) -> Array:
        """The log odds over recordings that begin at the hops `firsts`."""
        odds = np.full(len(values), -1.0)
        for first, last in pairwise(firsts):
            self.reset()
            for hop in first + np.flatnonzero(usable[first:last]):
                odds[hop] = self.push(values[hop])
        return odds
