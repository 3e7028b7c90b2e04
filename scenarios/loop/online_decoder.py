"""A decoder and its command rule at work on a stream. Offline evaluation and the live loop both use it."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import Protocol

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.event_log import LogEntry, LoggedDecision
from gaitloop.core.imu_input import ImuSamples, needed_places, uses_imu
from gaitloop.core.interfaces import TICK, CommandRule, Decoder
from gaitloop.core.recording import Array
from gaitloop.core.signals import Block, SignalInfo
from gaitloop.core.task import Decision, Task
from gaitloop.scenarios.loop.imu_feed import ImuFeed
from gaitloop.sim.supervisor import WATCHDOG

LONGEST_BRIDGED_GAP = 0.25
"""Seconds of lost signal over which the last sample is held. After a longer gap the decoder is reset."""


class DecoderError(RuntimeError):
    """A decoder raised, or broke its protocol, in the middle of a stream."""


class OnlineDecoder(Protocol):
    task: Task
    latest: str
    """The label of the newest decision."""

    def push(self, block: Block, time: float, log: Callable[[LogEntry], None]) -> list[str]:
        """The commands that are ready at `time`."""

    def is_alive(self, time: float) -> bool: ...

    def backlog(self, time: float) -> float:
        """Seconds until the newest decision is ready."""

    def forget_evidence(self) -> None: ...


def connect(decoders: Iterable[OnlineDecoder], info: SignalInfo) -> None:
    for decoder in decoders:
        if isinstance(decoder, LocalDecoder):
            decoder.connect(info)


class LocalDecoder:
    """A decoder in this process, with its command rule.

    For each block it bridges a short gap or resets the decoder, pushes the samples, logs each decision, and
    gives it to the rule. A command is ready once the time that the decoder took has passed.
    """

    def __init__(self, task: Task, decoder: Decoder, rule: CommandRule, rate: float) -> None:
        self.task, self.decoder, self._rule, self._rate = task, decoder, rule, rate
        self.latest = task.idle
        self.slowdown: Callable[[float], float] | None = None
        """Seconds that a decision is made to take at a given time, to rehearse a slow decoder."""
        self.is_timed = False
        """Whether the time that the decoder really takes counts, as it does on the wall clock."""
        self._last_sample: Array | None = None
        self._expected = 0
        self._busy_until = 0.0
        self._waiting: deque[tuple[float, str]] = deque()
        self._imu: ImuFeed | None = None
        self._restart(0)

    def connect(self, info: SignalInfo) -> None:
        """Call it before the first block, so that a decoder that uses IMUs gets those of this source."""
        if uses_imu(self.decoder):
            self._imu = ImuFeed(info, needed_places(self.decoder, info.imu_places, "The source"))

    def push(self, block: Block, time: float, log: Callable[[LogEntry], None]) -> list[str]:
        if self._imu:
            self._imu.add(block)
        if block.eeg.shape[1]:
            self._decode(block, time, log)
        ready = []
        while self._waiting and self._waiting[0][0] < time + TICK:
            ready.append(self._waiting.popleft()[1])
        return ready

    def is_alive(self, time: float) -> bool:
        """An event decoder may be silent for long. One that holds a state must keep to its own pace."""
        if self._busy_until > time + TICK or (self._imu and not self._imu.is_alive):
            return False
        return self.task.kind == "event" or time <= self._decided_at + max(self._pace, self.task.hop) + TICK

    def backlog(self, time: float) -> float:
        return max(0.0, self._busy_until - time)

    def forget_evidence(self) -> None:
        self._rule.reset()

    def _restart(self, sample: int) -> None:
        self.decoder.reset()
        self._rule.reset()
        if skip_to := getattr(self.decoder, "skip_to", None):
            skip_to(sample)
        if self._imu:
            self._imu.restart(sample / self._rate)
        self._first = sample
        self._decided_at = self._pace = math.inf

    def _decode(self, block: Block, time: float, log: Callable[[LogEntry], None]) -> None:
        # The decoder gets a copy, so that it cannot change what is recorded or what another decoder sees.
        eeg = self._bridged(block)
        imu = [self._imu.take(self._expected / self._rate, time, log)] if self._imu else []
        began = perf_counter()
        decisions = self._decisions(eeg, *imu)
        took = perf_counter() - began if self.is_timed else 0.0
        if self.slowdown:
            took += len(decisions) * self.slowdown(time)
        self._busy_until = max(self._busy_until, time) + took
        for decision in decisions:
            # A decision cannot be older than the block that brought it out, whatever its stamp says.
            sample = min(max(self._first + decision.sample, block.start + 1), self._expected)
            moment = sample / self._rate
            if self._decided_at < moment:
                self._pace = min(self._pace, moment - self._decided_at)
            self._decided_at, self.latest = moment, decision.label
            log(LoggedDecision(moment, self.task.name, str(decision.label), float(decision.probability)))
            if moment < self._expected / self._rate - WATCHDOG:
                # A sender that froze has caught up. What it meant back then must not move the body now.
                self._rule.reset()
            elif (label := self._rule.push(decision, moment)) is not None:
                self._waiting.append((self._busy_until + 1e-9, label))

    def _bridged(self, block: Block) -> Array:
        lost = block.start - self._expected
        eeg = np.array(block.eeg, dtype=np.float64, order="C")
        if lost > 0 and self._last_sample is not None and lost <= LONGEST_BRIDGED_GAP * self._rate:
            eeg = np.hstack([np.repeat(self._last_sample, lost, axis=1), eeg])
        elif lost:
            self._restart(block.start)
        self._expected = block.start + block.eeg.shape[1]
        self._last_sample = eeg[:, -1:].copy()
        return eeg

    def _decisions(self, eeg: Array, *imu: ImuSamples) -> list[Decision]:
        try:
            decisions = list(self.decoder.push(eeg, *imu))
            for decision in decisions:
                if decision.label not in self.task.labels or not 0 <= decision.probability <= 1 + 1e-9:
                    raise ValueError(
                        f"it gave {decision}. Give one of {list(self.task.labels)}, "
                        "with a probability from 0 to 1"
                    )
        except GaitloopError:
            raise
        except Exception as error:
            raise DecoderError(
                f"The decoder failed at {self._expected / self._rate:.2f} s "
                f"({type(error).__name__}: {error}). `gaitloop.check_decoder` can find the cause."
            ) from error
        return decisions
