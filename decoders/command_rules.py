"""Command rules: from a decision at every hop to the few commands that the body gets."""

from collections import Counter, deque
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from gaitloop.core.interfaces import CommandRule
from gaitloop.core.settings import Settings
from gaitloop.core.task import Decision, Task

_ROUNDING = 1e-6


class RuleSettings(Settings):
    kind: Literal["mean", "run", "vote", "hysteresis"] = "run"
    """`mean`: a share of recent decisions. `run`: several in a row. `vote`: the most frequent recent one.
    `hysteresis`: an exponential average with two thresholds."""
    span: float = Field(3.0, gt=0, le=600)
    """Seconds of decisions behind `mean` and `vote`."""
    threshold: float = Field(0.7, gt=0, le=1)
    """The share that `mean` needs for an active label."""
    count: int = Field(1, ge=1)
    """The decisions in a row that `run` needs."""
    pause: float = Field(0.0, ge=0)
    """Seconds after a command in which there is no other."""
    alpha: float = Field(0.3, gt=0, le=1)
    """The weight of each new decision in the average of `hysteresis`."""
    start: float = Field(0.63, gt=0, le=1)
    """The average at which `hysteresis` gives a command."""
    stop: float = Field(0.37, ge=0, lt=1)
    """The average at which it takes the command back."""

    @model_validator(mode="after")
    def _thresholds_in_order(self) -> Self:
        if self.stop > self.start:
            raise ValueError(f"stop is {self.stop:g}, above start at {self.start:g}. Give a lower stop.")
        return self


def make_rule(settings: RuleSettings, task: Task, decoder: Any = None) -> CommandRule:
    """The decoder's own rule if it has one, or else the one that the settings describe."""
    if hasattr(decoder, "command_rule"):
        return decoder.command_rule()
    if settings.kind == "hysteresis":
        return HysteresisRule(settings, task)
    return (ConsecutiveRule if settings.kind == "run" else ShareRule)(settings, task)


class BaseRule:
    """Issues the `candidate` label, unless the last command was less than `pause` seconds ago.

    In a state task it issues only changes of state. In an event task it never issues the idle label, and it
    clears its decisions after each command.
    """

    def __init__(self, task: Task, pause: float) -> None:
        self._task, self._pause = task, pause
        self.reset()

    def reset(self) -> None:
        self._current = self._task.idle
        self._last_time = -float("inf")
        self.clear()

    def push(self, decision: Decision, time: float) -> str | None:
        label = self.candidate(decision, time)
        if label in (None, self._current) or time - self._last_time < self._pause - _ROUNDING:
            return None
        self._last_time = time
        if self._task.kind == "state":
            self._current = str(label)
        else:
            self.clear()
        return label

    def candidate(self, decision: Decision, time: float) -> str | None:
        """The label that the decisions so far support, if any."""
        raise NotImplementedError

    def clear(self) -> None:
        """Drop the decisions so far."""
        raise NotImplementedError


class ConsecutiveRule(BaseRule):
    r"""The rule `run`: several equal decisions in a row.

    Notes
    -----
    With decisions :math:`d_t` and :math:`n` = `count`, the candidate is :math:`d_t` if

    .. math:: d_t = d_{t-1} = \dots = d_{t-n+1}

    Quiles et al. [1]_ use :math:`n = 5` (4 online), and Iáñez et al. [2]_ use :math:`n = 2`.

    References
    ----------
    .. [1] V. Quiles, L. Ferrero, E. Iáñez, M. Ortiz and J. M. Azorín. Decoding of turning intention during
       walking based on EEG biomarkers. Biosensors 12, 555, 2022.
    .. [2] E. Iáñez, Á. Costa, A. Úbeda, M. Rodríguez-Ugarte and J. M. Azorín. A new upgrading model for
       detecting the reaction to obstacle appearance during walking using EEG.
    """

    def __init__(self, settings: RuleSettings, task: Task) -> None:
        self._count = settings.count
        super().__init__(task, settings.pause)

    def clear(self) -> None:
        self._label, self._run = "", 0

    def candidate(self, decision: Decision, time: float) -> str | None:
        self._run = self._run + 1 if decision.label == self._label else 1
        self._label = decision.label
        return decision.label if self._run >= self._count else None


class ShareRule(BaseRule):
    r"""The rules `mean` and `vote`: each label's share of the recent decisions.

    Notes
    -----
    Over the :math:`n` decisions :math:`d_t` of the last `span` seconds, the share of label :math:`k` is

    .. math:: s_k = \frac{1}{n} \sum_t [d_t = k]

    There is no candidate until one span is full. `mean` [1]_ takes the active label with the largest share if
    that is at least `threshold`, and otherwise the idle label. `vote` takes the label with the largest share,
    and in a tie keeps the current one.

    References
    ----------
    .. [1] L. Ferrero, M. Ortiz, V. Quiles, E. Iáñez and J. M. Azorín. Improving motor imagery of gait on a
       brain-computer interface by means of virtual reality: a case of study. IEEE Access, 2021.
       doi:10.1109/ACCESS.2021.3068929
    """

    def __init__(self, settings: RuleSettings, task: Task) -> None:
        self._settings = settings
        super().__init__(task, settings.pause)

    def clear(self) -> None:
        self._recent: deque[tuple[float, str]] = deque()
        self._since: float | None = None

    def candidate(self, decision: Decision, time: float) -> str | None:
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


class HysteresisRule(BaseRule):
    r"""The rule `hysteresis`: an exponential average of the decisions, with two thresholds.

    Notes
    -----
    Each active label :math:`k` has an average that begins at 0, and at each decision :math:`d_t` becomes

    .. math:: a_k \leftarrow a_k + \alpha \, ([d_t = k] - a_k)

    A label is commanded when its average reaches `start`, and holds until that falls to `stop`. In an event
    task it is not commanded again before then.
    """

    def __init__(self, settings: RuleSettings, task: Task) -> None:
        self._settings = settings
        super().__init__(task, settings.pause)

    def reset(self) -> None:
        self._averages = dict.fromkeys(self._task.active, 0.0)
        self._held = self._task.idle
        super().reset()

    def clear(self) -> None:
        self._is_spent = self._held != self._task.idle

    def candidate(self, decision: Decision, time: float) -> str | None:
        settings, averages, idle = self._settings, self._averages, self._task.idle
        for label in averages:
            averages[label] += settings.alpha * ((label == decision.label) - averages[label])
        if self._held != idle and averages[self._held] <= settings.stop + _ROUNDING:
            self._held, self._is_spent = idle, False
        best = max(averages, key=averages.__getitem__)
        if self._held == idle and averages[best] >= settings.start - _ROUNDING:
            self._held = best
        return None if self._is_spent else self._held
