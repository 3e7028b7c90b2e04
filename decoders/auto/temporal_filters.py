"""The temporal filters of `auto`: first difference, decimation and frequency bands."""

from dataclasses import replace

import numpy as np
from scipy.signal import butter

from gaitloop.core.recording import Array
from gaitloop.decoders.preprocessing.steps import BandPass, IirFilter, Notch, SignalLayout, Signals

_MIN_RATE = 100
"""Hz, after decimation."""
_LOW_PASS = 42.0
"""Hz."""
_DRIFT = 0.03
"""Hz."""


class Decimator(IirFilter, tag="Decimator"):
    """First difference, mains notches, low-pass filter, and decimation to 100 Hz or somewhat more.

    Notes
    -----
    The difference :math:`x_t - x_{t-1}` makes the spectrum of EEG nearly flat, and turns a step in an
    electrode's offset into a single sample. Notches at 50 and 60 Hz (quality 8) and a Butterworth low-pass of
    order 6 at 42 Hz follow. Then every :math:`q`-th sample is kept, where :math:`q` is the largest divisor of
    the hop that leaves at least 100 Hz, or 1.
    """

    stride_: int

    def design(self, rate: float) -> list[Array]:
        low_pass = butter(6, min(_LOW_PASS, 0.45 * rate), fs=rate, output="sos")
        return [np.concatenate([[[1.0, -1, 0, 1, 0, 0]], *Notch(50, 60, quality=8).design(rate), low_pass])]

    def fit(self, layout: SignalLayout, signals: Signals | None = None) -> SignalLayout:
        strides = range(1, max(1, int(layout.rate // _MIN_RATE)) + 1)
        self.stride_ = max(stride for stride in strides if layout.hop % stride == 0)
        return replace(super().fit(layout), rate=layout.rate / self.stride_, hop=layout.hop // self.stride_)

    def push(self, hops: Array) -> Array:
        return np.ascontiguousarray(super().push(hops)[..., self.stride_ - 1 :: self.stride_])


class FilterBank(BandPass, tag="FilterBank"):
    """The broadband signal, followed by each band.

    The broadband signal is high-passed at 0.03 Hz by a first-order filter. After a first difference, that
    removes the linear drift of the electrodes.
    """

    def design(self, rate: float) -> list[Array]:
        broadband = np.r_[butter(1, _DRIFT, "high", fs=rate, output="sos"), [[1.0, 0, 0, 1, 0, 0]]]
        return [broadband, *super().design(rate)]
