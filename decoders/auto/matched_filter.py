"""What the features look like at each lag from an event, and the odds that one is due now."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import gaussian_filter1d

from gaitloop.core.recording import Array
from gaitloop.core.task import Task
from gaitloop.decoders.covariances import inverse_root
from gaitloop.decoders.storage.stored import Stored

_TAILS = 30.0
_LEAST_GAIN, _LEAST_SHRINKAGE = 0.1, 0.01


@dataclass
class Templates(Stored, tag="Templates"):
    centre: Array
    white: Array
    means: Array
    """(templates, features), whitened. The first is idle."""
    shares: Array
    """(labels, templates): the weight of each template under idle and under each active label."""

    def __call__(self, features: Array) -> Array:
        """Each active label's log odds against idle. Under Student's t, a large artifact is no proof."""
        white = (features - self.centre) @ self.white
        distances = (
            (white**2).sum(axis=-1, keepdims=True) - 2 * white @ self.means.T + (self.means**2).sum(axis=1)
        )
        logs = -(_TAILS + len(self.centre)) / 2 * np.log(_TAILS + np.maximum(distances, 0))
        odds = np.log(np.exp(logs - logs.max(axis=-1, keepdims=True)) @ self.shares.T + 1e-300)
        return odds[..., 1:] - odds[..., :1]


class Lags:
    """Seconds from an event to a decision. A command is wanted at those `due`, and false at those `wrong`."""

    def __init__(self, task: Task, step: float) -> None:
        (start, end), (early, late) = task.active_span, task.tolerance
        self.step = step
        self.last = max(end, late)
        first = min(max(early, min(start + task.window, end) - task.window / 4), end)
        lowest, highest = min(start, early), self.last + min(task.recovery, 2 * task.window)
        self.values = self.last + step * np.arange(
            round((lowest - self.last) / step), round((highest - self.last) / step) + 1
        )
        self.due = (self.values > first - step / 2) & (self.values < self.last + step / 2)
        # Where idle has moments of its own, the decoder is asked at the right time and cannot be early.
        outside = (self.values < early - step) | (self.values > late + step)
        self.wrong = outside & ~self.due & (task.idle_span is not None)


class TemplateLearner:
    def __init__(self, idle: Array, lags: Lags, idle_seconds: float, blur: float) -> None:
        """`idle` holds features, with `idle_seconds` for each event. Means vary over `blur` s."""
        self._centre, self._spread = idle.mean(axis=0), idle.std(axis=0) + 1e-100
        scaled = (idle - self._centre) / self._spread
        shrink = min(0.5, _LEAST_SHRINKAGE + idle.shape[1] / len(idle))
        alike = (1 - shrink) * scaled.T @ scaled / len(idle) + shrink * np.eye(idle.shape[1])
        self._white = inverse_root(alike) / self._spread[:, None]
        self._lags, self._idle_lags, self._blur = lags, max(idle_seconds / lags.step, 1.0), blur / lags.step

    def fit(self, groups: list[Array]) -> Templates:
        """From each active label's (trials, lags, features)."""
        means = [np.zeros((1, len(self._centre)))]
        for trials in groups:
            count = max(len(trials), 1)
            mean = np.clip((trials - self._centre) / self._spread, -6, 6).sum(axis=0) / count
            # A Wiener gain, lag by lag: where the mean is no larger than its error, it is noise.
            power = gaussian_filter1d(mean**2, self._blur, axis=0) + 1e-100
            gain = np.maximum(1 - 1 / count / power, _LEAST_GAIN)
            means.append(mean * gain * self._spread @ self._white)
        shares = block_diag([[self._idle_lags]], *[1.0 * self._lags.due] * len(groups))
        shares[0, 1:] = np.tile(self._lags.wrong, len(groups)) / len(groups)
        used = shares.any(axis=0)
        shares = np.ascontiguousarray(shares[:, used] / shares.sum(axis=1, keepdims=True))
        return Templates(self._centre, self._white, np.concatenate(means)[used], shares)
