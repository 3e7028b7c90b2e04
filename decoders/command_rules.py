"""Command rules: from a decision every hop to the few moments at which the body is told something."""

from collections import Counter, deque
from typing import Any, Literal

from pydantic import Field

from gaitloop.core.interfaces import CommandRule
from gaitloop.core.settings import Settings
from gaitloop.core.task import Decision, Task

_ROUNDING = 1e-6


class RuleSettings(Settings):
    kind: Literal["mean", "run", "vote"] = "run"
    """`mean`: a share of recent decisions. `run`: several in a row. `vote`: the most frequent recent one."""
    span: float = Field(3.0, gt=0, le=600)
    """Seconds of decisions behind `mean` and `vote`."""
    threshold: float = Field(0.7, gt=0, le=1)
    """The share that `mean` needs for an active label."""
    count: int = Field(1, ge=1)
    """The decisions in a row that `run` needs."""
    pause: float = Field(0.0, ge=0)
    """Seconds after a command in which there is no other."""


def make_rule(settings: RuleSettings, task: Task, decoder: Any = None) -> CommandRule:
    """The decoder's own rule if it has one, or else the one that the settings describe."""
    if hasattr(decoder, "command_rule"):
        return decoder.command_rule()
    return (RunRule if settings.kind == "run" else ShareRule)(settings, task)


class Rule:
    """Gives a command when one is due and the pause is over. In a state task it gives only changes."""

    def __init__(self, task: Task, pause: float) -> None:
        self._task, self._pause = task, pause
        self.reset()

    def reset(self) -> None:
        self._current = self._task.idle
        self._last = -float("inf")
        self.forget()

    def push(self, decision: Decision, time: float) -> str | None:
        label = self.due(decision, time)
        if label in (None, self._current) or time - self._last < self._pause - _ROUNDING:
            return None
        self._last = time
        if self._task.kind == "state":
            self._current = str(label)
        else:
            self.forget()
        return label

    def due(self, decision: Decision, time: float) -> str | None:
        """The label that the decisions so far call for, if any."""
        raise NotImplementedError

    def forget(self) -> None:
        """Drop the decisions so far."""
        raise NotImplementedError


class RunRule(Rule):
    """Several equal decisions in a row (Quiles et al. 2022; Iáñez et al.)."""

    def __init__(self, settings: RuleSettings, task: Task) -> None:
        self._count = settings.count
        super().__init__(task, settings.pause)

    def forget(self) -> None:
        self._label, self._run = "", 0

    def due(self, decision: Decision, time: float) -> str | None:
        self._run = self._run + 1 if decision.label == self._label else 1
        self._label = decision.label
        return decision.label if self._run >= self._count else None


class ShareRule(Rule):
    """Each label's share of the last seconds, once a span is full (`mean` is Ferrero et al. 2021)."""

    def __init__(self, settings: RuleSettings, task: Task) -> None:
        self._settings = settings
        super().__init__(task, settings.pause)

    def forget(self) -> None:
        self._recent: deque[tuple[float, str]] = deque()
        self._since: float | None = None

    def due(self, decision: Decision, time: float) -> str | None:
        # Half a hop of slack, because times are those of the loop's ticks.
        span, slack = self._settings.span, self._task.hop / 2
        self._since = time if self._since is None else self._since
        while self._recent and self._recent[0][0] < time - span + slack:
            self._recent.popleft()
        self._recent.append((time, decision.label))
        if time - self._since < span - 3 * slack:
            return None
        counts = Counter(label for _, label in self._recent)
        if self._settings.kind == "vote":
            return max((self._current, *self._task.labels), key=counts.__getitem__)
        best = max(self._task.active, key=counts.__getitem__)
        enough = counts[best] / len(self._recent) >= self._settings.threshold - _ROUNDING
        return best if enough else self._task.idle
