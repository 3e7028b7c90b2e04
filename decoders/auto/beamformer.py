"""The spatial filter of an event-related potential: a beamformer that is steered at the cortex."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.auto.scalp_fields import LATERAL, MIDLINE, dipole_fields, has_positions
from gaitloop.decoders.auto.spatial_filters import SourceFilters, WhitenedSpace, robust_mean, second_moments

_MIN_CHANNELS = 6
"""Needed to distinguish a cortical pattern from others."""
_MAX_MISFIT = 0.4
"""The share of a pattern's variance that the best dipole may leave unexplained."""
_OUTLIER_SHARE = 0.1
_EYE_RADIUS = 0.8
"""In head radii."""
_EYE_THRESHOLD = 7.5
"""In medians of the absolute value."""
_MIN_EYE_SAMPLES = 10


class Beamformer:
    r"""Fits a minimum-variance spatial filter for the potential of each active label.

    Parameters
    ----------
    trials, idle : ndarray, shape (n_windows, n_channels, n_steps)
        The `bin_differences` around each event and in idle, in µV.
    eyes : ndarray, shape (n_patterns, n_channels)
        Scalp patterns to project out.
    channels : sequence of str
        Their names.
    lateral : bool
        Whether the source may also lie to one side of the midline.

    Notes
    -----
    A minimum-variance beamformer [1]_ for the scalp field :math:`a` is :math:`w \propto R^{-1} a`. With the
    whitener :math:`W` of :math:`R`, that is :math:`w \propto W^\top u` for the direction :math:`u = W a`.
    Here :math:`w` is scaled to unit variance in idle. The choices of :math:`R` and :math:`u` are gaitloop's.

    :math:`R` is the sum of three covariances: of idle; of its largest 10 % of windows, which would be the
    false alarms; and of the trials about their mean, which holds what varies between events, such as a jolt.
    With the mean left in, the filter would use an artifact to cancel the potential.

    Let :math:`M` be the mean of the :math:`n` trials, each limited to twice the median norm. The sensorimotor
    `dipole_fields` :math:`a_k` are averaged, weighted by how well they explain it:

    .. math::

        u = \sum_k \exp \big( \tfrac{n}{2} \|u_k^\top W M\|^2 \big) \, u_k, \quad u_k = W a_k / \|W a_k\|

    This gives the time course :math:`c = M^\top W^\top u` and the measured pattern :math:`M c`. If one dipole
    explains at least 60 % of that pattern's variance, :math:`u` is replaced by :math:`\Pi^2 W M c`, with
    :math:`\Pi` from `WhitenedSpace.prior`. With fewer than six channels, or without their positions,
    :math:`u` is the first left singular vector of :math:`W M`.

    References
    ----------
    .. [1] B. D. Van Veen, W. van Drongelen, M. Yuchtman and A. Suzuki. Localization of brain electrical
       activity via linearly constrained minimum variance spatial filtering. IEEE Transactions on Biomedical
       Engineering 44(9), 867-880, 1997.
    """

    def __init__(
        self, trials: Array, idle: Array, eyes: Array, channels: Sequence[str], lateral: bool
    ) -> None:
        matrices = second_moments(idle)
        self._idle = robust_mean(matrices)
        powers = ((WhitenedSpace(self._idle).whitener @ idle) ** 2).sum(axis=(1, 2))
        self._outliers = matrices[powers >= np.quantile(powers, 1 - _OUTLIER_SHARE)].mean(axis=0)
        self._trials, self._eyes, self._channels = trials, eyes, channels
        self._fields = dipole_fields(channels, MIDLINE + LATERAL * lateral) if _can_locate(channels) else None

    def fit(self, groups: Sequence[np.ndarray]) -> tuple[SourceFilters, Array]:
        """A filter for each mask of trials, and their scalp patterns, shape (n_groups, n_channels)."""
        scatter = np.concatenate([self._trials[group] - self._trials[group].mean(axis=0) for group in groups])
        space = WhitenedSpace(self._idle + self._outliers + robust_mean(second_moments(scatter)), self._eyes)
        directions = np.array([self._steer(space, self._trials[group]) for group in groups])
        filters = directions @ space.whitener
        directions /= np.sqrt(np.vecdot(filters @ self._idle, filters) + 1e-100)[:, None]
        return space.sources(directions), space.patterns(directions @ space.whitener)

    def _steer(self, space: WhitenedSpace, trials: Array) -> Array:
        norms = np.linalg.norm(space.whitener @ trials, axis=(1, 2)) + 1e-100
        evoked = np.tensordot(np.minimum(1, 2 * np.median(norms) / norms), trials, 1) / len(trials)
        whitened = space.whitener @ evoked
        if self._fields is None:
            direction = np.linalg.svd(whitened, full_matrices=False)[0][:, 0]
            pattern = space.patterns(direction @ space.whitener)
            return direction * np.sign(pattern[np.abs(pattern).argmax()])  # the same sign in every fold
        dipoles = self._fields @ space.whitener.T
        dipoles /= np.linalg.norm(dipoles, axis=1, keepdims=True) + 1e-100
        log_weights = len(trials) * ((dipoles @ whitened) ** 2).sum(axis=1) / 2
        direction = np.exp(log_weights - log_weights.max()) @ dipoles
        course = direction @ whitened
        pattern = evoked @ course
        pattern -= pattern.mean()
        if 1 - ((self._fields @ pattern) ** 2).max() / (pattern @ pattern + 1e-100) > _MAX_MISFIT:
            return direction
        prior = space.prior(self._channels)
        return prior @ prior @ whitened @ course


@cache
def bin_differences(n_times: int, width: int, stride: int) -> Array:
    r"""A matrix, shape (n_times, n_steps), from first differences to differences of neighbouring bin means.

    Bins have `width` samples. Column :math:`k` is the triangle :math:`\max(0, 1 - |t - t_k| / \text{width})`,
    and the borders :math:`t_k` between two bins are `stride` samples apart.
    """
    borders = np.arange(n_times - width, width - 1, -stride)[::-1]
    return np.maximum(0, 1 - np.abs(np.arange(n_times)[:, None] - borders) / width)


def eye_patterns(steps: Array, channels: Sequence[str]) -> Array:
    r"""The scalp patterns of blinks and of horizontal eye movements, shape (0 to 2, n_channels).

    Notes
    -----
    `steps` holds `bin_differences` :math:`x_t`, shape (n_channels, n_steps) in µV. The sum and the difference
    of two dipoles under AF7 and AF8 each steer a beamformer, with the output :math:`y_t`. If at least ten
    :math:`|y_t|` are above 7.5 times their median, the pattern is :math:`\sum_t \operatorname{sign}(y_t) x_t`
    over those.
    """
    patterns = []
    if _can_locate(channels):
        left, right = dipole_fields(channels, ("AF7", "AF8"), (_EYE_RADIUS,))
        white = WhitenedSpace(steps @ steps.T / steps.shape[1], ridge=0.1).whitener
        for field in (left + right, left - right):
            course = white @ field @ white @ steps
            large = np.abs(course) > _EYE_THRESHOLD * np.median(np.abs(course))
            if large.sum() >= _MIN_EYE_SAMPLES:
                patterns.append(steps[:, large] @ np.sign(course[large]))
    return np.array(patterns).reshape(-1, len(channels))


def _can_locate(channels: Sequence[str]) -> bool:
    return len(channels) >= _MIN_CHANNELS and has_positions(channels)
