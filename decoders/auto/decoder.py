"""gaitloop's own decoder. docs/decoders.md tells how it works and where it fails."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Decision
from gaitloop.decoders.auto.bad_channels import Bank, Thin, Watch
from gaitloop.decoders.auto.calibration_data import Tape
from gaitloop.decoders.auto.event_detector import MEMORY, Moments
from gaitloop.decoders.auto.spatial_filters import Space, mean_covariance
from gaitloop.decoders.auto.state_classifier import States
from gaitloop.decoders.auto.threshold import EvidenceRule, probabilities, threshold
from gaitloop.decoders.base import WindowDecoder
from gaitloop.decoders.epochs import Examples
from gaitloop.decoders.preprocessing.cleaning import CheckedBand, DecoderSettings
from gaitloop.decoders.preprocessing.steps import Band, Pick, Step

_RINGING = 1.0
"""Seconds for which the band filters remember a fault."""
_JOLT, _MUSCLES = (2.0, 12.0), (20.0, 45.0)


class AutoSettings(DecoderSettings, tag="AutoSettings"):
    false_alarms_per_min: float = Field(2.5, gt=0, le=60)
    """The budget: commands a minute while none is due. The threshold is set to it on calibration data."""
    bands: tuple[CheckedBand, ...] = Field(((8, 13), (13, 30)), min_length=1, max_length=8)
    """Hz, of the rhythms."""
    use_artifacts: bool = False
    """After a slip or an obstacle, also answer to the cap's jolt and the muscles' burst."""


class Auto(WindowDecoder, tag="Auto"):
    _schema = AutoSettings

    rows: np.ndarray
    limits: Array
    bank: Bank
    watch: Watch
    scorer: States | Moments
    probability: float
    """That a command needs."""

    def steps(self) -> list[Step]:
        return [Pick(), Thin()]

    def learn(self, recordings: Sequence[Recording], found: Examples) -> None:
        task, bands = self.task, self._bands()
        memory = task.window * (1 if task.kind == "state" else MEMORY)
        tape = Tape(self.chain, recordings, memory)
        self.rows, self.limits = tape.rows, tape.limits
        self.bank = Bank(*bands)
        self.bank.fit(tape.layout, lambda: iter(()))
        signal, times = tape.filtered(Bank()), tape.times[tape.usable]
        covariance = mean_covariance(
            tape.covariances(signal, times[:: 1 + len(times) // 500], round(tape.rate))
        )
        self.watch = Watch(signal, Space(covariance, ridge=1e-3).loaded, tape.layout, memory + _RINGING)
        self.scorer = States() if task.kind == "state" else Moments()
        lesson = self.scorer.learn(task, tape, bands)
        budget = self.settings.false_alarms_per_min
        self.probability = threshold(task, lesson.evidence, tape.times, lesson.quiet, budget)
        self.maps = lesson.maps
        self.choices |= lesson.notes | {
            "false_alarms_per_min": budget,
            "command_probability": self.probability,
            "idle_minutes": round(float(lesson.quiet.sum() * tape.seconds / 60), 2),
            "flat_channels": [
                name for name in self.chain.layout.channels if name not in tape.layout.channels
            ],
        }

    def command_rule(self) -> EvidenceRule:
        return EvidenceRule(self.task, self.probability)

    def reset(self) -> None:
        if not hasattr(self, "scorer"):
            return
        super().reset()
        for part in (self.bank, self.watch, self.scorer):
            part.reset()
        self._window = np.zeros((1 + len(self._bands()), len(self.rows), self.scorer.length))
        self._count = 0

    def _bands(self) -> list[Band]:
        """After a stimulus, a change of power comes from the body, so it counts only on request."""
        if not self.task.is_evoked:
            return list(self.settings.bands)
        return [_JOLT, _MUSCLES] if self.settings.use_artifacts else []

    def _decide(self, hops: Array, dead: np.ndarray) -> list[Decision]:
        hops = np.clip(hops.take(self.rows, axis=1), -self.limits, self.limits)
        signals = self.bank.push(hops)
        decisions = []
        for hop, signal, is_dead in zip(hops, signals, dead.tolist(), strict=True):
            self._count += self.chain.source.hop
            parts = [self._window, signal.reshape(-1, *hop.shape)]
            self._window = np.ascontiguousarray(np.concatenate(parts, axis=2)[..., -self.scorer.length :])
            found = None
            if is_dead:
                self._alive_from = self._count + self._memory()
            else:
                good, gain = self.watch.push(hop)
                if self._count >= max(self._alive_from, self._memory()) and 2 * good.sum() > len(good):
                    found = probabilities(self.scorer.push(self._window, good, gain))
            if self._count >= self._first:
                decisions.append(self._decision(self._count, found))
        return decisions

    def _memory(self) -> int:
        return self.length * (1 if self.task.kind == "state" else MEMORY)
