"""Online detection of bad channels, and of a change in the amplifier's gain."""

from collections import deque

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.auto.spatial_filters import MIN_CHANNELS_TO_REREFERENCE
from gaitloop.decoders.preprocessing.steps import SignalLayout
from gaitloop.decoders.storage.stored import Stored

_AVERAGE_SECONDS = 0.5
_NOISY = 10.0
"""Power, relative to the median channel."""
_FLAT = 1e-4
"""Power, relative to the median channel."""
_GAIN_SECONDS = 30.0
_JUMP_SECONDS = 2.0
_JUMP = 0.8
"""Log power."""
_DEAD_ZONE = 0.4
"""Log power. EEG varies about this much without any change of gain."""


class BadChannelMonitor(Stored, tag="BadChannelMonitor"):
    r"""Finds, at each hop, which channels are good and how the overall power compares with calibration.

    Parameters
    ----------
    signal : ndarray, shape (n_channels, n_times)
        The broadband calibration signal, in µV.
    covariance : ndarray, shape (n_channels, n_channels)
        Its `WhitenedSpace.loaded` covariance, in µV², whose inverse :math:`P` ignores the reference.
    layout : SignalLayout
        Of `signal`.
    hold : float
        Seconds for which a channel stays bad after its last fault.

    Notes
    -----
    The method is gaitloop's own. Each hop :math:`x` gives three mean powers for channel :math:`i`: that of
    the channel, that after a median reference, and that of the part which the others do not predict.

    .. math::

        a_i \propto \langle x_i^2 \rangle, \quad
        b_i \propto \langle (x_i - \operatorname{median}_j x_j)^2 \rangle, \quad
        r_i \propto \langle (P x)_i^2 \rangle

    Each is divided by its median over the seconds of calibration. A bar denotes the mean over the last 0.5 s,
    and a tilde the median of that over channels. A channel is bad if one of these holds:

    - It is flat: :math:`a_i < 10^{-4} \max(\tilde a, 0.01)`.
    - It is noisy: :math:`\bar b_i > 20 \tilde b`.
    - It is unlike the others: :math:`\bar r_i > 10 \tilde r`, and no other channel explains that, so
      :math:`\bar r_i > 2 \max_{j \ne i} \bar r_j P_{ij}^2 / (P_{ii} P_{jj})`.

    The last two need four channels, and do not depend on the reference.

    The gain :math:`g` follows :math:`l = \log \tilde b`. With the hop :math:`\Delta`, and a time constant
    :math:`T` that grows from 2 to 30 s,

    .. math::

        m \gets m + \operatorname{clip}(l - m, \pm 0.8) \, \Delta / T, \quad
        g = \exp \frac{m^5}{m^4 + 0.4^4}

    so that :math:`g` stays near 1 for small changes. If :math:`l` stays more than 0.8 to one side of
    :math:`m` for 2 s, then :math:`m` restarts from its mean over that time, and :math:`T` from 2 s.
    """

    power_: Array
    """Shape (n_channels,): the median power in calibration, in µV²."""
    rereferenced_power_: Array
    """The same after a median reference."""
    residual_filters_: Array
    """Shape (n_channels, n_channels): :math:`P`, with its rows scaled to give unit power."""
    crosstalk_: Array
    """Shape (n_channels, n_channels): the squared partial correlations, with zeros on the diagonal."""
    hop_seconds: float
    hold_hops: int

    def __init__(self, signal: Array, covariance: Array, layout: SignalLayout, hold: float) -> None:
        self.hop_seconds = layout.hop / layout.rate
        self.hold_hops = int(np.ceil(hold / self.hop_seconds))
        size = round(layout.rate)
        count = max(1, signal.shape[1] // size)
        segments = np.stack(np.split(signal[:, : count * size], count, axis=1)[:: 1 + count // 300])
        precision = np.linalg.inv(covariance)
        scales = np.sqrt(np.diag(precision))
        self.crosstalk_ = (precision / scales / scales[:, None]) ** 2 - np.eye(len(scales))
        self.power_, self.rereferenced_power_, residual_power = (
            np.median((values**2).mean(axis=2), axis=0) + 1e-100
            for values in (segments, _median_reference(segments), precision @ segments)
        )
        self.residual_filters_ = precision / np.sqrt(residual_power)[:, None]

    def reset(self) -> None:
        self._recent = np.ones((max(1, round(_AVERAGE_SECONDS / self.hop_seconds)), 3, len(self.power_)))
        self._levels: deque[float] = deque(maxlen=max(1, round(_JUMP_SECONDS / self.hop_seconds)))
        self._bad_until = np.zeros(len(self.power_))
        self._count, self._level, self._tau = 0, 0.0, _JUMP_SECONDS

    def push(self, hop: Array) -> tuple[np.ndarray, float]:
        """The mask of good channels and the gain in power, for a hop of shape (n_channels, n_hop_samples)."""
        signals = [hop, _median_reference(hop), self.residual_filters_ @ hop]
        powers = np.square(signals).sum(axis=2) / hop.shape[1]
        powers[0] /= self.power_
        powers[1] /= self.rereferenced_power_
        self._recent[self._count % len(self._recent)] = powers
        self._count += 1
        _, rereferenced, residual = means = self._recent.sum(axis=0) / len(self._recent)
        medians = np.sort(means)[:, len(hop) // 2]
        bad = powers[0] < _FLAT * max(medians[0], 0.01)
        if len(hop) >= MIN_CHANNELS_TO_REREFERENCE:
            bad |= rereferenced > 2 * _NOISY * medians[1]
            if (outliers := residual > _NOISY * medians[2]).any():
                bad |= outliers & (residual > 2 * (self.crosstalk_ * residual).max(axis=1))
        self._bad_until[bad] = self._count + self.hold_hops
        return self._bad_until < self._count, self._gain(float(np.log(medians[1] + 1e-100)))

    def _gain(self, level: float) -> float:
        self._levels.append(level)
        low, high = min(self._levels) - self._level, max(self._levels) - self._level
        if len(self._levels) == self._levels.maxlen and (low > _JUMP or high < -_JUMP):
            self._level, self._tau = sum(self._levels) / len(self._levels), _JUMP_SECONDS
        self._tau = min(self._tau + self.hop_seconds, max(_GAIN_SECONDS, self.hop_seconds))
        self._level += min(max(level - self._level, -_JUMP), _JUMP) * self.hop_seconds / self._tau
        return float(np.exp(self._level**5 / (self._level**4 + _DEAD_ZONE**4)))


def _median_reference(signal: Array) -> Array:
    count = signal.shape[-2]
    if count < MIN_CHANNELS_TO_REREFERENCE:
        return signal
    ordered = np.sort(signal, axis=-2)
    return signal - (ordered[..., (count - 1) // 2, None, :] + ordered[..., count // 2, None, :]) / 2
