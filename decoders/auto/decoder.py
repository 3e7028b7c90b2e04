"""gaitloop's own decoder. docs/decoder-figures.md has its measured performance and its limits."""

import numpy as np
from pydantic import Field

from gaitloop.core.recording import Array
from gaitloop.core.task import Decision
from gaitloop.decoders.auto.bad_channels import BadChannelMonitor
from gaitloop.decoders.auto.calibration_data import CalibrationData
from gaitloop.decoders.auto.event_detector import MEMORY_WINDOWS, EventDetector
from gaitloop.decoders.auto.spatial_filters import WhitenedSpace, robust_mean
from gaitloop.decoders.auto.state_classifier import StateClassifier
from gaitloop.decoders.auto.temporal_filters import Decimator, FilterBank
from gaitloop.decoders.auto.threshold import ThresholdRule, fit_threshold, to_probabilities
from gaitloop.decoders.base import WindowDecoder
from gaitloop.decoders.epochs import LabelledEpochs
from gaitloop.decoders.preprocessing.cleaning import CheckedBand, DecoderSettings
from gaitloop.decoders.preprocessing.steps import Band, Pick, Step

_RINGING = 1.0
"""Seconds for which a fault stays in the output of the band filters."""
_ARTIFACT_BANDS = ((2.0, 12.0), (20.0, 45.0))
"""Hz: the jolt of the cap, and muscle activity."""


class AutoSettings(DecoderSettings, tag="AutoSettings"):
    false_alarms_per_min: float = Field(2.5, gt=0, le=60)
    """The target rate of commands while none is due. The threshold is set to it on calibration data.

    The decoders of a course share it equally.
    """
    bands: tuple[CheckedBand, ...] = Field(((8, 13), (13, 30)), min_length=1, max_length=8)
    """Hz, of the rhythms."""
    use_artifacts: bool = False
    """After a slip or an obstacle, also use the jolt of the cap and the burst of muscle activity."""


class AutoDecoder(WindowDecoder, tag="auto"):
    """Decodes rhythms and potentials, with a threshold that is set to a target false-alarm rate.

    Notes
    -----
    Each hop passes these steps. The classes give their equations.

    1. `Decimator` takes the first difference of the EEG, and lowers the rate to about 100 Hz.
    2. Channels that were flat in calibration are dropped, and extreme values are clipped.
    3. `FilterBank` gives the broadband signal and the bands. After a stimulus, a change of power comes from
       the body, so such a task has bands only with `use_artifacts`.
    4. `BadChannelMonitor` finds the good channels and the gain. Unless more than half of the channels are
       good, the decision is idle.
    5. `StateClassifier` or `EventDetector` gives each active label's log odds against idle.
    6. `ThresholdRule` issues a command when the probability reaches the result of `fit_threshold`.
    """

    _schema = AutoSettings

    picks_: np.ndarray
    clip_limits_: Array
    filter_bank_: FilterBank
    monitor_: BadChannelMonitor
    detector_: StateClassifier | EventDetector
    threshold_: float
    """Probability from which a command is issued."""

    def steps(self) -> list[Step]:
        return [Pick(), Decimator()]

    def learn(self, epochs: LabelledEpochs) -> None:
        task, bands, target = self.task, self._bands(), self.settings.false_alarms_per_min
        memory = task.window * self._memory_windows()
        data = CalibrationData(self.preprocessor_, epochs.recordings, memory)
        self.picks_, self.clip_limits_ = data.picks, data.clip_limits
        self.filter_bank_ = FilterBank(*bands)
        self.filter_bank_.fit(data.layout)

        broadband, times = data.filtered(FilterBank()), data.times[data.usable]
        matrices = data.covariances(broadband, times[:: 1 + len(times) // 500], round(data.rate))
        covariance = WhitenedSpace(robust_mean(matrices)).loaded
        self.monitor_ = BadChannelMonitor(broadband, covariance, data.layout, memory + _RINGING)

        self.detector_ = StateClassifier() if task.kind == "state" else EventDetector()
        result = self.detector_.fit(task, data, bands)
        self.threshold_ = fit_threshold(task, result.log_odds, data.times, result.negative, target)

        self.patterns_ = result.patterns
        self.summary_ |= result.summary | {
            "false_alarms_per_min": target,
            "command_probability": self.threshold_,
            "idle_minutes": round(float(result.negative.sum() * data.hop_seconds / 60), 2),
            "flat_channels": [name for name in self.layout.channels if name not in data.layout.channels],
        }

    def command_rule(self) -> ThresholdRule:
        return ThresholdRule(self.task, self.threshold_)

    def reset(self) -> None:
        if not hasattr(self, "detector_"):
            return
        super().reset()
        for part in (self.filter_bank_, self.monitor_, self.detector_):
            part.reset()
        self._window = np.zeros((1 + len(self._bands()), len(self.picks_), self.detector_.n_times_))
        self._count = 0

    def _bands(self) -> list[Band]:
        if not self.task.is_evoked:
            return list(self.settings.bands)
        return list(_ARTIFACT_BANDS) if self.settings.use_artifacts else []

    def _memory_windows(self) -> int:
        return 1 if self.task.kind == "state" else MEMORY_WINDOWS

    def _decide(self, hops: Array, no_signal: np.ndarray) -> list[Decision]:
        hops = np.clip(hops.take(self.picks_, axis=1), -self.clip_limits_, self.clip_limits_)
        memory, decisions = self.n_times_ * self._memory_windows(), []
        for hop, signal, is_gap in zip(hops, self.filter_bank_.push(hops), no_signal.tolist(), strict=True):
            self._count += self.preprocessor_.input_layout.hop
            window = np.concatenate([self._window, signal.reshape(-1, *hop.shape)], axis=2)
            self._window = np.ascontiguousarray(window[..., -self.detector_.n_times_ :])
            probabilities = None
            if is_gap:
                self._valid_from = self._count + memory
            else:
                good, gain = self.monitor_.push(hop)
                if self._count >= max(self._valid_from, memory) and 2 * good.sum() > len(good):
                    probabilities = to_probabilities(self.detector_.push(self._window, good, gain))
            if self._count >= self._first_end:
                decisions.append(self._decision(self._count, probabilities))
        return decisions
