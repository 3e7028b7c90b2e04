"""A hidden Markov model that accumulates the evidence for a state, and follows shifts of the score."""

from itertools import pairwise

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.storage.stored import Stored

_SHIFTS = np.linspace(-12, 12, 97)
"""In standard deviations of the score, as are the next two."""
_SHIFT_SCALE = 0.3
_MIN_SEPARATION = 0.2
_DEGREES_OF_FREEDOM = 8.0
_SECONDS_BETWEEN_SHIFTS = 120.0


class StateHmm(Stored, tag="StateHmm"):
    r"""The forward pass of a hidden Markov model of two variables: the state, and a shift of the score.

    A running mean would take a long rest for a shift. This model infers a shift only when neither state
    explains the scores without one.

    Parameters
    ----------
    scores : ndarray, shape (n_hops,)
        Cross-validated scores.
    active, idle : ndarray of bool, shape (n_hops,)
        The hops of each state.
    midpoint : float
        :math:`m`, the score halfway between the states.
    hop : float
        :math:`\Delta`, in seconds.
    dwell : float
        :math:`T`, the typical duration of a state, in seconds.

    Notes
    -----
    The forward algorithm is that of [1]_, and the model is gaitloop's own. A score :math:`s` is standardised
    to :math:`z = (s - m) / \sigma` and clipped at :math:`\pm 20`, with the pooled standard deviation
    :math:`\sigma` within the states. Their means are :math:`d \ge 0.2` such units apart. The state is
    :math:`x \in \{0, 1\}`. The shift :math:`\delta` takes 97 values from -12 to 12, with the prior
    :math:`\pi(\delta) \propto (1 + (\delta / 0.3)^2)^{-3/2}`. At each hop:

    .. math::

        \alpha(x, \delta) &\gets (1 - p) \, \alpha(x, \delta) + p \, \alpha(1 - x, \delta) \\
        \alpha(x, \delta) &\gets (1 - q) \, \alpha(x, \delta) + q \, \pi(\delta) \sum_{\delta'}
            \alpha(x, \delta') \\
        \alpha(x, \delta) &\gets \alpha(x, \delta) \Big( 1 + \frac{(z - \delta - (x - 1/2) d)^2}{\nu}
            \Big)^{-\beta (\nu + 1) / 2}

    The output is :math:`\log \sum_\delta \alpha(1, \delta) - \log \sum_\delta \alpha(0, \delta)`.

    Here :math:`p = 2 \Delta / T` and :math:`q = \Delta / 120` s, both at most 0.5. The likelihood is
    Student's t with :math:`\nu = 8`. Windows overlap, so it is raised to :math:`\beta = 1 - \rho`, where
    :math:`\rho` is the correlation of consecutive scores within a state, limited to 0 to 0.95. At the start,
    idle has the probability 0.8.

    References
    ----------
    .. [1] L. R. Rabiner. A tutorial on hidden Markov models and selected applications in speech recognition.
       Proceedings of the IEEE 77(2), 257-286, 1989.
    """

    midpoint_: float
    std_: float
    separation_: float
    """:math:`d`."""
    exponent_: float
    r""":math:`\beta`."""
    p_switch_: float
    """:math:`p`, the probability that the state changes in a hop."""
    p_shift_: float
    """:math:`q`, the probability that the shift is drawn again in a hop."""

    def __init__(
        self, scores: Array, active: np.ndarray, idle: np.ndarray, midpoint: float, hop: float, dwell: float
    ) -> None:
        high, low = scores[active].mean(), scores[idle].mean()
        self.midpoint_ = midpoint
        self.std_ = float(np.sqrt((scores[active].var() + scores[idle].var()) / 2)) + 1e-100
        self.separation_ = max(float(high - low) / self.std_, _MIN_SEPARATION)
        errors = (scores - np.where(active, high, low)) / self.std_
        pairs = (active[1:] & active[:-1]) | (idle[1:] & idle[:-1])
        correlation = (errors[1:] * errors[:-1])[pairs].sum() / max(pairs.sum(), 1)
        self.exponent_ = 1 - float(np.clip(correlation, 0, 0.95))
        self.p_switch_ = min(0.5, 2 * hop / dwell)
        self.p_shift_ = min(0.5, hop / _SECONDS_BETWEEN_SHIFTS)

    def reset(self) -> None:
        density = (1 + (_SHIFTS / _SHIFT_SCALE) ** 2) ** -1.5
        self._prior = density / density.sum()
        self._means = _SHIFTS + self.separation_ * np.array([[-0.5], [0.5]])
        self._alpha = np.array([[0.8], [0.2]]) * self._prior

    def push(self, score: float) -> float:
        """The log odds of the active state, after one more score."""
        alpha = self._alpha + self.p_switch_ * (self._alpha[::-1] - self._alpha)
        alpha += self.p_shift_ * (alpha.sum(axis=1, keepdims=True) * self._prior - alpha)
        errors = np.clip((score - self.midpoint_) / self.std_, -20, 20) - self._means
        alpha *= (1 + errors**2 / _DEGREES_OF_FREEDOM) ** (-self.exponent_ * (_DEGREES_OF_FREEDOM + 1) / 2)
        self._alpha = alpha / alpha.sum()
        idle, active = self._alpha.sum(axis=1)
        return float(np.log(active / idle))

    def log_odds(self, scores: Array, usable: np.ndarray, boundaries: np.ndarray) -> Array:
        """The log odds at each usable hop, with a reset at each boundary between recordings."""
        log_odds = np.full(len(scores), -1.0)
        for first, last in pairwise(boundaries):
            self.reset()
            for hop in first + np.flatnonzero(usable[first:last]):
                log_odds[hop] = self.push(scores[hop])
        return log_odds
