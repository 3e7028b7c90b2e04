"""Artifact subspace reconstruction, by meegkit, one hop at a time."""

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.signal import tf2sos

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.covariances import principal_axes
from gaitloop.decoders.preprocessing.steps import Filter, HighPass, Layout, Signals, Step, joined

_CALIBRATION_SECONDS, _FEWEST_SECONDS, _MEMORY_SECONDS = 60, 15, 0.5
_LOWEST_RATE = 100


class _Emphasis(Filter, tag="_Emphasis"):
    """ASR judges the signal through this filter, which plays down the brain's own rhythms."""

    def design(self, rate: float) -> list[Array]:
        from meegkit.asr import ASR

        denominator, numerator = ASR(sfreq=rate).ab_
        return [tf2sos(numerator, denominator)]


class Asr(Step, tag="Asr"):
    """Rebuilds the directions whose last half second is `cutoff` standard deviations above calibration.

    It calibrates on `baseline` events, or else on the cleanest parts of the first minute. It judges a
    high-passed copy in the space that the data span, so offsets and an average reference do no harm.
    """

    rows: np.ndarray
    axes: Array
    mixing: Array
    thresholds: Array
    memory: int
    high_pass: HighPass
    emphasis: _Emphasis

    def __init__(self, cutoff: float = 20.0) -> None:
        self._cutoff = cutoff

    def fit(self, layout: Layout, signals: Signals) -> Layout:
        from meegkit.asr import asr_calibrate, clean_windows

        if layout.rate < _LOWEST_RATE:
            raise GaitloopError(
                f"ASR needs a rate of {_LOWEST_RATE} Hz or more, and the recordings have {layout.rate:g} Hz. "
                "Leave it out with --set decoder.cleaning=[...]."
            )
        self.rows = layout.rows("eeg")
        self.memory = max(1, round(_MEMORY_SECONDS * layout.rate / layout.hop))
        self.high_pass, self.emphasis = HighPass(), _Emphasis()
        self.high_pass.fit(layout.pick(self.rows), signals)
        quiet = self._quiet(signals, layout.rate)
        self.axes = principal_axes(np.cov(quiet).reshape(len(quiet), -1))
        self.emphasis.fit(layout.derived(len(self.axes)), signals)
        quiet = self.axes @ quiet
        if len(quiet) >= 4:
            clean = clean_windows(quiet, layout.rate, max_bad_chans=0.3)[0]
            quiet = clean if clean.shape[1] >= quiet.shape[1] / 4 else quiet
        self.mixing, self.thresholds = asr_calibrate(quiet, layout.rate, cutoff=self._cutoff)
        return layout

    def reset(self) -> None:
        from meegkit.asr import asr_process

        self._process = asr_process
        self.high_pass.reset()
        self.emphasis.reset()
        self._recent = np.zeros((self.memory, len(self.axes), len(self.axes)))
        self._count = 0
        self._limit = self.thresholds.T @ self.thresholds
        self._identity = np.eye(len(self.axes))
        self._state = {"M": self.mixing, "T": self.thresholds, "R": self._identity}

    def push(self, hops: Array) -> Array:
        passed = self.axes @ self.high_pass.push(hops.take(self.rows, axis=1))
        out = hops.copy()
        for hop, signal, judged in zip(out, passed, self.emphasis.push(passed), strict=True):
            self._recent[self._count % self.memory] = judged @ judged.T / judged.shape[1]
            self._count += 1
            covariance = self._recent.sum(axis=0) / min(self._count, self.memory)
            # Below the limit in every direction nothing is rebuilt, and a Cholesky factor shows that cheaply.
            calm = len(signal) == 1 or dpotrf(self._limit - covariance)[1] == 0
            if not (calm and np.array_equal(self._state["R"], self._identity)):
                cleaned, _ = self._process(signal, judged, self._state, cov=covariance, method="euclid")
                hop[self.rows] += self.axes.T @ (cleaned - signal)
        return out

    def _quiet(self, signals: Signals, rate: float) -> Array:
        wanted = round(_CALIBRATION_SECONDS * rate)
        baselines: list[Array] = []
        starts: list[Array] = []
        for recording in signals():
            passed = self._high_passed(recording)
            starts.append(passed[:, :wanted].copy())
            baselines += [
                passed[:, round(event.onset * rate) : round(event.end * rate)].copy()
                for event in recording.events
                if event.label == "baseline"
            ]
            if sum(part.shape[1] for part in baselines) >= wanted:
                break
        for parts in (baselines, starts):
            if sum(part.shape[1] for part in parts) >= _FEWEST_SECONDS * rate:
                return np.concatenate(parts, axis=1)[:, :wanted]
        raise GaitloopError(
            f"ASR needs at least {_FEWEST_SECONDS} s of signal to calibrate on. Record a minute of quiet "
            "standing and mark it 'baseline', or leave ASR out with --set decoder.cleaning=[...]."
        )

    def _high_passed(self, recording: Recording) -> Array:
        self.high_pass.reset()
        return joined(self.high_pass.push(recording.eeg[None].take(self.rows, axis=1)))
