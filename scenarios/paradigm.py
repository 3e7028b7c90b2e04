"""A paradigm: how a trial goes, and what a command does.

Each module in `protocols/` holds one subclass of `Paradigm`, and is named by `protocol.kind`.
A user's paradigm is in `user_parts/`.
"""

from __future__ import annotations

import pkgutil
import re
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any, ClassVar, Generic, TypeVar

from pydantic import AfterValidator, Field

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.settings import Settings, normalize_name
from gaitloop.core.task import Task
from gaitloop.scenarios.built_in import FOLDER
from gaitloop.scenarios.trial_context import Script, TrialContext

MOST_TRIALS = 5000


def _ordered(span: tuple[float, float]) -> tuple[float, float]:
    if not 3 <= span[0] <= span[1] <= 3600:
        raise ValueError(f"it is {list(span)}. Give [shortest, longest], from 3 to 3600 seconds.")
    return span


Interval = Annotated[tuple[float, float], AfterValidator(_ordered)]


class ProtocolSettings(Settings):
    calibration_trials: int = Field(40, ge=1, le=MOST_TRIALS)
    trials: int = Field(10, ge=1, le=MOST_TRIALS)
    """In closed loop. With `duration` they continue until it is reached."""
    baseline: float = Field(0.0, ge=0, le=3600)
    """Seconds of quiet standing before calibration."""
    warm_up: float = Field(3.0, ge=0, le=3600)
    """Seconds of standing before the closed loop, in which running filters settle."""

    def part_names(self) -> Sequence[str]:
        """The scenarios that a protocol of several tasks is made of."""
        return ()

    def settle(self) -> float:
        """Seconds after a cue that are not scored."""
        return 0.0

    def equipment(self) -> dict[str, Any]:
        """Settings of the synthetic subject that go with the protocol. The scenario's own take precedence."""
        return {}


S = TypeVar("S", bound=ProtocolSettings)


class Paradigm(Generic[S]):
    settings_class: ClassVar[type[ProtocolSettings]] = ProtocolSettings
    labels: ClassVar[tuple[str, ...]] = ()
    is_safety: ClassVar[bool] = False
    """Its commands go first, and in a course its gate is enabled throughout."""
    follows_cues: ClassVar[bool] = True
    """Whether cues on a screen can make a real person do it."""

    def __init__(self, context: TrialContext, task: Task, settings: S) -> None:
        self.context, self.task, self.settings = context, task, settings
        self.random = context.generator(task.name)

    def set_up(self) -> None:
        """Prepare a session of this paradigm alone."""

    def extend_corridor(self) -> None:
        """Add to the corridor what one more trial needs."""

    def trial(self) -> Script:
        """One trial, from its lead-in until the body is ready for the next.

        It waits for a set time, or with `TrialContext.wait_for_body`, so that no decoder can make it endless.
        """
        raise NotImplementedError

    def abandon(self) -> None:
        """The trial ends before its event. Count the outcome as failed, and take back what was prepared."""

    def trigger(self, label: str) -> Script:
        """Start the event with this label as soon as possible, because a key or a marker asked for it."""
        raise NotImplementedError

    def await_commands(self) -> None:
        """Wait for commands with no trials, as when a recording is replayed."""
        self.context.wearer.goal = "walk"
        self.context.gate.enabled.add(self.task.name)

    def accepts_commands(self) -> bool:
        return self.context.state.mode == "walking"

    def on_command(self, label: str) -> None:
        """Act on the decoder's command."""
        raise NotImplementedError

    def mark_lead_in(self, since: float, onset: float) -> None:
        """Mark the time before an event in which no command was due."""
        end = onset + min(self.task.tolerance[0], 0.0)
        if end > since:
            self.context.mark(self.task.idle, since, end - since)


LOADED_PARADIGMS: dict[str, type[Paradigm]] = {}
"""Those of users' files that a caller has named. So a stored scenario can be parsed without running code."""


def names_file(kind: object) -> bool:
    """Whether it is meant as `FILE.py:Class`."""
    return isinstance(kind, str) and bool(re.search(r"\.py\s*(:[^/\\]*)?$", kind, re.IGNORECASE))


def paradigm_class(kind: str) -> type[Paradigm]:
    if names_file(kind):
        if kind not in LOADED_PARADIGMS:
            raise GaitloopError(f"Loading never imports code that a file names. Give {kind} as the scenario.")
        return LOADED_PARADIGMS[kind]
    kinds = [module.name for module in pkgutil.iter_modules([str(FOLDER)])]
    if normalize_name(kind) not in kinds:
        raise unknown("protocol.kind", kind, [name.replace("_", "-") for name in kinds])
    module = import_module(f"gaitloop.scenarios.protocols.{normalize_name(kind)}")
    return next(
        found
        for found in vars(module).values()
        if isinstance(found, type) and issubclass(found, Paradigm) and found.__module__ == module.__name__
    )
