"""Artifact subspace reconstruction, by meegkit, one hop at a time."""

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.signal import tf2sos

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array
from gaitloop.decoders.covariances import principal_axes
from gaitloop.decoders.preprocessing.steps import HighPass, IirFilter, SignalLayout, Signals, Step, join_hops

_CALIBRATION_SECONDS = 60
_MIN_SECONDS = 15
_WINDOW_SECONDS = 0.5
_MIN_RATE = 100
"""Hz."""


class YuleWalkerFilter(IirFilter, tag="YuleWalkerFilter"):
    """ASR's spectral weighting, which attenuates the brain's rhythms before artifacts are detected."""

    def design(self, rate: float) -> list[Array]:
        from meegkit.asr import ASR

        denominator, numerator = ASR(sfreq=rate).ab_
        return [tf2sos(numerator, denominator)]


class Asr(Step, tag="Asr"):
    r"""Reconstructs the components whose amplitude is `cutoff` standard deviations above calibration.

    Notes
    -----
    The method is that of [1]_, as meegkit implements it. It works on a copy of the EEG that is high-passed at
    0.5 Hz and projected on its principal axes, so offsets and an average reference do no harm. The correction
    is then added to the unfiltered EEG.

    Calibration uses the clean parts of 60 s of `baseline` events, or else of the first minute. It gives
    :math:`M`, the square root of their robust covariance, and :math:`T = \operatorname{diag}(\mu + k \sigma)
    U^\top`. Here :math:`\mu` and :math:`\sigma` describe the RMS amplitude of the principal components
    :math:`U`, and :math:`k` is `cutoff`.

    At each hop, the spectrally weighted last 0.5 s have the covariance :math:`C = V \Lambda V^\top`.
    Component :math:`j` is an artifact if :math:`\lambda_j \ge \|T v_j\|^2`, but the smallest third or so
    never are. With :math:`K` diagonal, 0 for an artifact and otherwise 1, the signal is multiplied by

    .. math:: R = M (K V^\top M)^+ V^\top

    and blended with the result of the previous :math:`R` over the hop. If :math:`T^\top T - C` is positive
    definite there is no artifact. A Cholesky factorisation tests that first, which is much faster.

    References
    ----------
    .. [1] C. A. E. Kothe and T. P. Jung. U.S. Patent Application No. 14/895,440, 2016.
    """

    picks_: np.ndarray
    axes_: Array
    mixing_: Array
    thresholds_: Array
    n_hops_: int
    high_pass_: HighPass
    yule_walker_: YuleWalkerFilter

    def __init__(self, cutoff: float = 20.0) -> None:
        self._cutoff = cutoff

    def fit(self, layout: SignalLayout, signals: Signals) -> SignalLayout:
        from meegkit.asr import asr_calibrate, clean_windows

        if layout.rate < _MIN_RATE:
            raise GaitloopError(
                f"ASR needs a rate of {_MIN_RATE} Hz or more, and the recordings have {layout.rate:g} Hz. "
                'Leave it out, as in `settings={"decoder.cleaning": ["highpass"]}`.'
            )
        self.picks_ = layout.of_type("eeg")
        self.n_hops_ = max(1, round(_WINDOW_SECONDS * layout.rate / layout.hop))
        self.high_pass_, self.yule_walker_ = HighPass(), YuleWalkerFilter()
        self.high_pass_.fit(layout.pick(self.picks_))
        baseline = self._baseline(signals, layout.rate)
        self.axes_ = principal_axes(np.cov(baseline).reshape(len(baseline), -1))
        self.yule_walker_.fit(layout.derived(len(self.axes_)))
        baseline = self.axes_ @ baseline
        if len(baseline) >= 4:
            clean = clean_windows(baseline, layout.rate, max_bad_chans=0.3)[0]
            baseline = clean if clean.shape[1] >= baseline.shape[1] / 4 else baseline
        self.mixing_, self.thresholds_ = asr_calibrate(baseline, layout.rate, cutoff=self._cutoff)
        return layout

    def reset(self) -> None:
        from meegkit.asr import asr_process

        self._process = asr_process
        self.high_pass_.reset()
        self.yule_walker_.reset()
        self._recent = np.zeros((self.n_hops_, len(self.axes_), len(self.axes_)))
        self._count = 0
        self._limit = self.thresholds_.T @ self.thresholds_
        self._identity = np.eye(len(self.axes_))
        self._state = {"M": self.mixing_, "T": self.thresholds_, "R": self._identity}

    def push(self, hops: Array) -> Array:
        filtered = self.axes_ @ self.high_pass_.push(hops.take(self.picks_, axis=1))
        out = hops.copy()
        for hop, signal, weighted in zip(out, filtered, self.yule_walker_.push(filtered), strict=True):
            self._recent[self._count % self.n_hops_] = weighted @ weighted.T / weighted.shape[1]
            self._count += 1
            covariance = self._recent.sum(axis=0) / min(self._count, self.n_hops_)
            is_clean = len(signal) == 1 or dpotrf(self._limit - covariance)[1] == 0
            if not (is_clean and np.array_equal(self._state["R"], self._identity)):
                cleaned, _ = self._process(signal, weighted, self._state, cov=covariance, method="euclid")
                hop[self.picks_] += self.axes_.T @ (cleaned - signal)
        return out

    def _baseline(self, signals: Signals, rate: float) -> Array:
        wanted = round(_CALIBRATION_SECONDS * rate)
        baselines: list[Array] = []
        starts: list[Array] = []
        for recording in signals():
            self.high_pass_.reset()
            filtered = join_hops(self.high_pass_.push(recording.eeg[None].take(self.picks_, axis=1)))
            starts.append(filtered[:, :wanted].copy())
            baselines += [
                filtered[:, round(event.onset * rate) : round(event.end * rate)].copy()
                for event in recording.events
                if event.label == "baseline"
            ]
            if sum(part.shape[1] for part in baselines) >= wanted:
                break
        for parts in (baselines, starts):
            if sum(part.shape[1] for part in parts) >= _MIN_SECONDS * rate:
                return np.concatenate(parts, axis=1)[:, :wanted]
        raise GaitloopError(
            f"ASR needs at least {_MIN_SECONDS} s of signal to calibrate on. Record a minute of quiet "
            "standing and mark it 'baseline', or leave ASR out of the setting decoder.cleaning."
        )
