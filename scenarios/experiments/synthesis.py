"""Open-loop recordings of the synthetic subject."""

from functools import partial

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import TICK, Source
from gaitloop.core.recording import Recording
from gaitloop.core.signals import Block, assemble
from gaitloop.scenarios.experiments.experiment import (
    CALIBRATION,
    Experiment,
    Progress,
    check_duration,
    no_progress,
)
from gaitloop.scenarios.loop.loop import Loop
from gaitloop.sim.bodies import make_body
from gaitloop.synth.subject import SyntheticSubject

MOST_VALUES = 500_000_000
"""Samples times channels in one recording: 8 hours of 32 channels at 500 Hz."""

_TICKS_A_READ = 20
"""With no decoder waiting, long reads are cheaper. They must stay shorter than the watchdog's patience."""


def synthesize(
    experiment: Experiment,
    duration: float | None = None,
    session: int = CALIBRATION,
    progress: Progress = no_progress,
    subject: SyntheticSubject | None = None,
) -> Recording:
    """The calibration trials, or as many as fill `duration`. Pass a `subject` to ask it for its truth."""
    check_duration(duration)
    scenario = experiment.scenario
    subject = subject or experiment.subject(session)
    _check_size(subject, duration or 0.0)
    body = make_body(scenario.calibration_body, scenario.body, experiment.seed)
    source = _BatchedSource(subject)
    loop = Loop(scenario, source, body, subject=subject, seed=experiment.seed, session=session)
    loop.follow_protocol(None if duration else scenario.protocol_settings().calibration_trials)
    try:
        loop.run(duration, partial(progress, f"Recording {scenario.name}"))
    finally:
        body.close()
    source.blocks.append(subject.read(duration or loop.event_log.duration))
    recording = assemble(subject.info, source.blocks, loop.event_log.events)
    source.blocks.clear()  # the loop refers to itself, so it would hold them until a garbage collection
    return recording.crop(0.0, recording.duration)


class _BatchedSource:
    """Reads its source only now and then, and keeps what it read."""

    def __init__(self, source: Source) -> None:
        self._source, self.info = source, source.info
        self.blocks: list[Block] = []
        self._nothing = Block(0, np.empty((len(self.info.channels), 0)))

    def read(self, until: float) -> Block | None:
        if round(until / TICK) % _TICKS_A_READ != 1:
            return self._nothing
        _check_size(self._source, until)
        if block := self._source.read(until):
            self.blocks.append(block)
        return block

    def close(self) -> None:
        self._source.close()


def _check_size(source: Source, seconds: float) -> None:
    a_second = source.info.rate * len(source.info.channels)
    if seconds * a_second > MOST_VALUES:
        raise GaitloopError(
            f"The recording would hold more than {MOST_VALUES:,} values, which is "
            f"{MOST_VALUES / a_second:,.0f} s of this signal. Ask for a shorter duration or fewer trials."
        )
