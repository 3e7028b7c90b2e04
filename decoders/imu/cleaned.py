"""Cleaning where IMUs are involved: the step `stride` before any decoder, and other steps before a user's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.imu_input import ImuBacklog, ImuSamples, needed_places, uses_eeg, uses_imu
from gaitloop.core.recording import Array, Recording
from gaitloop.core.settings import normalize_name
from gaitloop.core.task import Decision
from gaitloop.decoders.imu.stride_template import StrideTemplate, phase_places
from gaitloop.decoders.preprocessing.cleaning import STRIDE, as_list
from gaitloop.decoders.preprocessing.steps import join_hops
from gaitloop.decoders.storage.stored import Stored
from gaitloop.decoders.wrappers import CleanedDecoder


def with_stride_cleaning(make: Callable[[Mapping[str, Any]], Any], settings: Mapping[str, Any]) -> Any:
    """The decoder that `make` gives for the settings, behind the step `stride` if they begin with it."""
    steps = as_list(settings["cleaning"])
    if not (isinstance(steps, list | tuple) and steps and normalize_name(str(steps[0])) == STRIDE):
        return make(settings)
    decoder = make({**settings, "cleaning": steps[1:]})
    return StrideCleanedDecoder(decoder) if uses_eeg(decoder) else decoder


class StrideCleanedDecoder(Stored, tag="StrideCleanedDecoder"):
    """Any decoder, with a `StrideTemplate` subtracted from its EEG and EOG channels."""

    uses_imu = True

    decoder: Any
    picks_: np.ndarray
    n_channels_: int
    rate_: float

    def __init__(self, decoder: Any) -> None:
        self.decoder = decoder

    def __getattr__(self, name: str) -> Any:
        is_ours = name != "decoder" and type(self.decoder).__module__.startswith("gaitloop.")
        if name == "command_rule" or (is_ours and name in ("patterns", "summary")):
            return getattr(self.decoder, name)
        raise AttributeError(name)

    def imu_places(self, offered: Sequence[str]) -> list[str]:
        return list(dict.fromkeys([*phase_places(offered), *self._inner_places(offered)]))

    def fit(self, recordings: Sequence[Recording]) -> Self:
        first = recordings[0]
        self.picks_ = np.flatnonzero([kind in ("eeg", "eog") for kind in first.channel_types])
        self.n_channels_, self.rate_ = len(first.channels), first.rate
        cleaned = [
            replace(each, eeg=self._cleaned(self._new_template(), each.eeg, each.imu)) for each in recordings
        ]
        self.decoder.fit(cleaned)
        self.reset()
        return self

    def reset(self) -> None:
        self._template = self._new_template()
        self.decoder.reset()

    def push(self, eeg: Array, imu: ImuSamples) -> list[Decision]:
        eeg = self._cleaned(self._template, eeg, imu)
        return self.decoder.push(eeg, imu) if uses_imu(self.decoder) else self.decoder.push(eeg)

    def eeg_decoder(self) -> Any:
        return self.decoder.eeg_decoder() if uses_imu(self.decoder) else self.decoder

    def validate(self) -> None:
        if not (0 < self.rate_ < 1e6 and len(self.picks_) and max(np.abs(self.picks_)) < self.n_channels_):
            raise ValueError("its cleaning does not fit its channels")
        if uses_imu(self.decoder):
            self.decoder.validate()
        self.reset()

    def _inner_places(self, offered: Sequence[str]) -> Sequence[str]:
        return needed_places(self.decoder, offered, "Behind the cleaning") if uses_imu(self.decoder) else ()

    def _new_template(self) -> StrideTemplate:
        return StrideTemplate(len(self.picks_), self.rate_)

    def _cleaned(self, template: StrideTemplate, eeg: Array, imu: ImuSamples) -> Array:
        eeg = np.array(eeg, dtype=np.float64)
        if eeg.ndim != 2 or len(eeg) != self.n_channels_:
            raise GaitloopError(
                f"push was given shape {eeg.shape}. Give it ({self.n_channels_}, samples): "
                "the calibration recordings' channels, in their order."
            )
        eeg[self.picks_] = template.push(eeg[self.picks_], imu)
        return eeg


class CleanedImuDecoder(CleanedDecoder):
    """A user's decoder of EEG and IMUs behind cleaning steps. The IMUs wait for the EEG's whole hops."""

    uses_imu = True

    @property
    def imu_places(self) -> Any:
        return getattr(self._decoder, "imu_places", None)

    def reset(self) -> None:
        super().reset()
        self._backlog, self._samples = ImuBacklog(), 0

    def push(self, eeg: Array, imu: ImuSamples) -> list[Decision]:  # type: ignore[override]
        layout, decisions = self._cleaner.input_layout, []
        decoder: Any = self._decoder
        self._backlog.add(imu)
        for chunk in self._hops.push(eeg):
            self._samples += chunk.shape[1]
            cleaned = self._merged(chunk, join_hops(self._cleaner.push(chunk)[0]))
            decisions += decoder.push(cleaned, self._backlog.take(self._samples / layout.rate))
        return [replace(each, sample=-(-each.sample // layout.hop) * layout.hop) for each in decisions]
