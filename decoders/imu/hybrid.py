"""The decoder of EEG and IMUs together. docs/decoder-figures.md has what it gains over either."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from gaitloop.core.imu_input import ImuSamples
from gaitloop.core.interfaces import CommandRule
from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Decision, Task
from gaitloop.decoders.auto.decoder import AutoDecoder, AutoSettings
from gaitloop.decoders.base import Patterns
from gaitloop.decoders.imu.decoder import NO_EVIDENCE, ImuDecoder, ImuDecoderSettings, logit, to_decisions
from gaitloop.decoders.preprocessing.cleaning import ChannelNames
from gaitloop.decoders.storage.stored import Stored

_IMU_SHARE = 0.1
"""Of the false alarms."""
_MOST_SUPPORT = 4.0
"""Log odds that the EEG can add to the IMUs'."""


class HybridSettings(AutoSettings, tag="HybridSettings"):
    places: ChannelNames = ()
    """The sensors that it may use. By default it takes the one nearest the lower back, and the feet."""
    eeg_alone: bool | None = None
    """Whether the EEG may command with no sign from the IMUs. By default, if it led in calibration."""


class HybridDecoder(Stored, tag="hybrid"):
    r"""Joins the log odds of `auto` and `imu` at each hop.

    Notes
    -----
    The method is gaitloop's own. A sum of log odds would not do: before a movement the IMUs are sure that
    nothing is happening, and would overrule the EEG just when it is of use.

    Let :math:`L_e` and :math:`L_i` be the two log odds, and :math:`m_e` and :math:`m_i` their margins over
    their own thresholds. A command is issued when the largest of these margins reaches 0:

    - :math:`m_i + \operatorname{clip}(L_e, 0, 4)`, if `imu` found half of the calibration's events in time.
      The EEG lowers the bar for a movement that is just beginning.
    - :math:`m_e`, unless `imu` was in time and its median command came no later than that of `auto`. The EEG
      would then add only its false alarms. `eeg_alone` overrules this choice.

    If `imu` was not in time, a voluntary movement that it sees holds the EEG's command back, as too late.
    In a state task the body follows the decoder's own commands, so the decisions are those of `auto`.
    """

    _schema = HybridSettings

    task: Task
    settings: Any
    eeg_: AutoDecoder
    imu_: ImuDecoder
    is_imu_in_time_: bool
    is_eeg_alone_: bool
    uses_imu = True

    def __init__(self, task: Task, settings: HybridSettings, seed: int = 0) -> None:
        self.task, self.settings = task, settings
        rate, share = settings.false_alarms_per_min, _IMU_SHARE if task.kind == "event" else 0.0
        of_eeg = settings.model_dump(include=set(AutoSettings.model_fields), exclude_unset=True)
        self.eeg_ = AutoDecoder(
            task, AutoSettings.parse(of_eeg | {"false_alarms_per_min": rate * (1 - share)}), seed
        )
        self.imu_ = ImuDecoder(
            task, ImuDecoderSettings(false_alarms_per_min=rate * _IMU_SHARE, places=settings.places)
        )

    def imu_places(self, offered: Sequence[str]) -> list[str]:
        return self.imu_.imu_places(offered)

    def fit(self, recordings: Sequence[Recording]) -> Self:
        self.imu_.fit(recordings)
        self.eeg_.fit(recordings)
        self.is_imu_in_time_, self.is_eeg_alone_ = False, True
        if self.task.kind == "event":
            by_imu = self._latencies(self.imu_, recordings)
            self.is_imu_in_time_ = bool(np.isfinite(by_imu).mean() >= 0.5)
            if self.settings.eeg_alone is not None:
                self.is_eeg_alone_ = self.settings.eeg_alone
                self.is_imu_in_time_ |= not self.is_eeg_alone_
            elif self.is_imu_in_time_:
                by_eeg = self._latencies(self.eeg_, recordings)
                found = by_eeg[np.isfinite(by_eeg)]
                self.is_eeg_alone_ = bool(len(found) and np.median(found) < np.median(by_imu))
        self.reset()
        return self

    def reset(self) -> None:
        self.eeg_.reset()
        self.imu_.reset()

    def push(self, eeg: Array, imu: ImuSamples) -> list[Decision]:
        decisions = self.eeg_.push(eeg)
        if self.task.kind == "state":
            return decisions
        ends, by_imu = self.imu_.score(np.shape(eeg)[1], imu)
        at = {each.sample: each for each in decisions}
        by_eeg = np.array([self._log_odds(at.get(end)) for end in ends]).reshape(by_imu.shape)
        bar, margins = logit(self.eeg_.threshold_), by_imu - logit(self.imu_.threshold)
        joined = by_eeg if self.is_eeg_alone_ else np.full(by_eeg.shape, NO_EVIDENCE)
        if self.is_imu_in_time_:
            joined = np.maximum(joined, bar + margins + by_eeg.clip(0, _MOST_SUPPORT))
        elif not (self.task.is_evoked or self.task.answers_when_asked):
            joined = np.where(margins.max(axis=1, keepdims=True) >= 0, NO_EVIDENCE, joined)
        return to_decisions(self.task, ends, joined)

    def command_rule(self) -> CommandRule:
        return self.eeg_.command_rule()

    def patterns(self) -> Patterns:
        return self.eeg_.patterns()

    def summary(self) -> dict[str, Any]:
        return self.eeg_.summary() | {
            "false_alarms_per_min": self.settings.false_alarms_per_min,
            "imu_places": self.imu_.places_,
            "imu_in_time": self.is_imu_in_time_,
            "eeg_alone": self.is_eeg_alone_,
        }

    def eeg_decoder(self) -> AutoDecoder:
        return self.eeg_

    def validate(self) -> None:
        self.imu_.validate()

    def _log_odds(self, decision: Decision | None) -> Array:
        """A decision has only its own label's probability, so the other active labels share the rest."""
        active = self.task.active
        log_odds = np.full(len(active), NO_EVIDENCE)
        if decision and decision.label in active:
            log_odds[active.index(decision.label)] = (
                logit(decision.probability) if len(active) == 1 else max(logit(decision.probability), 1e-3)
            )
        elif decision:
            log_odds[:] = min(-logit(decision.probability) - np.log(len(active)), 0.0)
        return log_odds

    def _latencies(self, decoder: AutoDecoder | ImuDecoder, recordings: Sequence[Recording]) -> Array:
        """Seconds from each event to the command that detects it, or infinity."""
        task, latencies = self.task, []
        for recording in recordings:
            decoder.reset()
            rule, imu = decoder.command_rule(), [recording.imu] if decoder is self.imu_ else []
            timed = [(each.sample / recording.rate, each) for each in decoder.push(recording.eeg, *imu)]
            commands = [(time, rule.push(each, time)) for time, each in timed]
            commands = [(time, label) for time, label in commands if label]
            for event in recording.events:
                if event.label in task.active:
                    lags = (time - event.onset for time, label in commands if label == event.label)
                    early, late = task.tolerance[0], 0.0 if task.answers_when_asked else task.tolerance[1]
                    latencies.append(next((lag for lag in lags if early <= lag <= late), np.inf))
        return np.array(latencies)
