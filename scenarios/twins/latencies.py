r"""Finds how much a potential's latency varies, so that its average can be taken without that blur.

Notes
-----
Trial :math:`i` is the potential, shifted by :math:`s \sim N(0, \sigma^2)`, plus noise. The template :math:`w`
is the mean of the other trials. The projection on it has the mean :math:`E` in trials, and the variance
:math:`v` in idle time. Let :math:`D_i(s)` be :math:`E / v` times what a shift adds to that projection. It has
the mean :math:`\mu(s)` in aligned trials, and the variance :math:`\tau^2(s)` in idle time. The posterior is

.. math:: p_i(s) \propto \exp\big(D_i(s) - \mu(s) - \tau^2(s) / 2 - s^2 / 2 \sigma^2\big).

For an exact template :math:`\mu = -\tau^2 / 2`. These two terms keep its noise from looking like shifts.

:math:`\sigma` maximises the marginal likelihood. Each trial is then averaged over its shifts with these
weights, as in expectation maximisation. Taking the best shift alone would align the noise too, and so make
the potential too large.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from gaitloop.core.recording import Array

_SPREADS = np.arange(0.01, 0.101, 0.01)  # s
_LARGEST_SHIFT = 0.2  # s
_ROUNDS = 3
_MIN_EVIDENCE = 2.0
"""The gain in log likelihood below which the latency counts as fixed."""
_MIN_IDLE = 8


class Latencies:
    """From the potential's sources, of shape (epochs, sources, lags), in its `trials` and in `idle` time.

    Attributes
    ----------
    spread : float
        The standard deviation of the latency, in seconds.
    expected : ndarray, shape (n_trials,)
        Each trial's shift, in seconds.
    """

    def __init__(self, trials: Array, idle: Array, rate: float) -> None:
        reach = round(_LARGEST_SHIFT * rate)
        self._shifts = np.arange(-reach, reach + 1)
        self._weights = np.tile(self._shifts == 0, (len(trials), 1)).astype(float)
        self.spread = 0.0
        if trials.shape[1] and len(idle) >= _MIN_IDLE:
            for _ in range(_ROUNDS):
                if not self._update(trials, idle, self._shifts / rate):
                    break
        self.expected = self._weights @ self._shifts / rate

    def aligned(self, trials: Array) -> Array:
        return np.einsum("tpsl,ts->tpl", self._shifted(trials), self._weights) if self.spread else trials

    def _update(self, trials: Array, idle: Array, seconds: Array) -> bool:
        aligned = self.aligned(trials)
        others = (aligned.sum(axis=0) - aligned) / (len(trials) - 1)
        energy = (aligned * others).sum(axis=(1, 2)).mean()
        chance = self._gains(idle, np.broadcast_to(aligned.mean(axis=0), idle.shape))
        scale = max(energy, 0.0) / ((idle * aligned.mean(axis=0)).sum(axis=(1, 2)).var() + 1e-30)
        fits = scale * (self._gains(trials, others) - self._gains(aligned, others).mean(axis=0))
        fits -= (scale * chance).var(axis=0) / 2
        priors = -((seconds / _SPREADS[:, None]) ** 2) / 2
        priors -= logsumexp(priors, axis=1, keepdims=True)
        evidence = logsumexp(fits + priors[:, None], axis=2).sum(axis=1)
        if evidence.max() < _MIN_EVIDENCE:
            return False
        self.spread = float(_SPREADS[evidence.argmax()])
        self._weights = softmax(fits + priors[evidence.argmax()], axis=1)
        return True

    def _gains(self, epochs: Array, templates: Array) -> Array:
        """How much each shift adds to each epoch's projection on its template."""
        projections = np.einsum("tpsl,tpl->ts", self._shifted(epochs), templates)
        return projections - projections[:, self._shifts == 0]

    def _shifted(self, trials: Array) -> Array:
        """A view of shape (trials, rows, shifts, lags)."""
        padded = np.pad(trials, ((0, 0), (0, 0), (self._shifts[-1],) * 2))
        return np.lib.stride_tricks.sliding_window_view(padded, trials.shape[2], axis=2)
