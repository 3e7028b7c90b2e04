"""What every command starts from: a scenario, a decoder and a seed, and how to read files and streams."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Recording
from gaitloop.decoders.registry import name_of
from gaitloop.scenarios.loop import oracle
from gaitloop.scenarios.loop.log_decoder import DecisionLog
from gaitloop.scenarios.scenario import Scenario
from gaitloop.scenarios.user_parts.paradigm_files import guarded_class
from gaitloop.scenarios.user_parts.subject import ParadigmSubject
from gaitloop.streams.lsl.liblsl import stream_name
from gaitloop.streams.overrides import NO_OVERRIDES, Overrides
from gaitloop.synth.components import Component
from gaitloop.synth.subject import SyntheticSubject

Progress = Callable[[str, float], None]
"""Called with the name of the current step, and its share done."""

CALIBRATION, TEST = 0, 1
"""A synthetic person's sessions. Each has its own noise, so no test sample was ever calibrated on."""

LONGEST_RUN = 86_400.0


def no_progress(work: str, share: float) -> None:
    """Show no progress."""


@dataclass(frozen=True)
class Experiment:
    scenario: Scenario
    decoder: Any = None
    """A name, `FILE.py:NAME` or an object. By default, the scenario's."""
    seed: int = 0
    background: Recording | None = None
    components: Sequence[Component] = ()
    log: DecisionLog | None = None
    """The content of `log_file`, once it is read."""

    def __post_init__(self) -> None:
        if not 0 <= self.seed < 2**63:
            raise GaitloopError(f"`seed` is {self.seed}. Give a whole number from 0 to 2**63 - 1.")

    @property
    def decoder_spec(self) -> Any:
        return self.scenario.decoder_name if self.decoder is None else self.decoder

    @property
    def decoder_name(self) -> str:
        name = name_of(self.decoder_spec)
        return oracle.NAME if self.is_oracle else name

    @property
    def is_oracle(self) -> bool:
        return isinstance(self.decoder_spec, str) and self.decoder_spec.strip().lower() == oracle.NAME

    @property
    def command_stream(self) -> str | None:
        """The LSL stream of a decoder in another program."""
        return stream_name(self.decoder_spec)

    @property
    def log_file(self) -> str | None:
        """The FILE of a decoder `log:FILE`."""
        spec = self.decoder_spec
        if not isinstance(spec, str) or spec.strip()[:4].lower() != "log:":
            return None
        if not (file := spec.strip()[4:].strip()):
            raise GaitloopError("log: names no file. Write log:FILE.tsv.")
        return file

    def subject(self, session: int, keep_truth: bool = False) -> SyntheticSubject:
        scenario, make = self.scenario, cast(Any, SyntheticSubject)
        if own := guarded_class(scenario.kind):
            make = partial(ParadigmSubject, responses=own.components(scenario.protocol_settings()))
        return make(
            scenario.subject_settings(),
            scenario.channels,
            scenario.rate,
            self.seed,
            session=session,
            day=0 if session == CALIBRATION else scenario.day,
            imu_rate=scenario.imu_rate,
            background=self.background,
            components=self.components,
            keep_truth=keep_truth,
        )


@dataclass(frozen=True)
class InputOptions:
    """What the user says about their files and streams."""

    events: str | Mapping[str, str] | None = None
    """From markers to labels."""
    overrides: Overrides = NO_OVERRIDES
    markers: str | None = None
    """The marker streams, columns or trigger channels to use."""
    imu_stream: str | None = None
    timeout: float = 10.0
    """Seconds to wait for a stream to appear."""

    def __post_init__(self) -> None:
        if not 0 < self.timeout <= LONGEST_RUN:
            raise GaitloopError(f"`timeout` is {self.timeout:g}. Give it in seconds, above 0.")


def check_duration(duration: float | None) -> None:
    if duration is not None and not 0 < duration <= LONGEST_RUN:
        raise GaitloopError(
            f"`duration` is {duration:g}. Give seconds, above 0 and up to {LONGEST_RUN:,.0f}."
        )
