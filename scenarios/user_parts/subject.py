"""The synthetic subject in a user's paradigm, whose labels it does not know by itself."""

from bisect import bisect_right, insort
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.body import Command
from gaitloop.core.recording import Array, Event
from gaitloop.core.signals import Block
from gaitloop.synth.components import Component, Span
from gaitloop.synth.head import Head
from gaitloop.synth.subject import SyntheticSubject

_ONSET = attrgetter("onset")
_ROUNDING = 1e-7  # s


@dataclass(frozen=True, slots=True)
class LabelledSpan(Span):
    label: NDArray[np.str_]
    """At each sample, that of the latest mark if it has not ended, and else "". A moment does not end."""
    since: Array
    """Seconds since that mark's onset; 0 with no label."""


class ParadigmSubject(SyntheticSubject):
    """`responses` are the paradigm's components. All other arguments are those of `SyntheticSubject`."""

    def __init__(self, *arguments: Any, responses: Sequence[Component], **keywords: Any) -> None:
        self._marks: list[Event] = []
        self._time = 0.0
        self.command_is_wrong: bool | None = None
        """What the paradigm says of its latest command."""
        scale = arguments[0].task_scale
        scaled = [(each, scale) for each in responses] + [(each, 1.0) for each in keywords["components"]]
        keywords["components"] = [_LabelledComponent(each, factor, self._marks) for each, factor in scaled]
        super().__init__(*arguments, **keywords)

    @property
    def intent(self) -> str:
        latest = bisect_right(self._marks, self._time, key=_ONSET)
        mark = self._marks[latest - 1] if latest else None
        return mark.label if mark and self._time <= mark.end else super().intent

    def follow(self, mark: Event) -> None:
        insort(self._marks, mark, key=_ONSET)

    def read(self, until: float) -> Block:
        self._time = until
        return super().read(until)

    def see(self, command: Command) -> None:
        self._behaviour.see(command, self.command_is_wrong)


class _LabelledComponent:
    """Gives a component the marks, and scales its signal."""

    def __init__(self, component: Component, scale: float, marks: list[Event]) -> None:
        self._component, self._scale, self._marks = component, scale, marks
        self.name = component.name

    def start(self, head: Head, rng: np.random.Generator) -> Callable[[Span], Array]:
        render = self._component.start(head, rng)

        def labelled(span: Span) -> Array:
            return self._scale * np.asarray(render(self._labelled(span)), dtype=float)

        labelled.__wrapped__ = render  # type: ignore[attr-defined]
        return labelled

    def _labelled(self, span: Span) -> LabelledSpan:
        times = span.times + _ROUNDING
        first, last = (bisect_right(self._marks, time, key=_ONSET) for time in (times[0], times[-1]))
        marks = self._marks[max(first - 1, 0) : last]
        label = np.full(len(times), "", f"U{max((len(mark.label) for mark in marks), default=1)}")
        since = np.zeros(len(times))
        for mark in marks:
            begin, end = np.searchsorted(times, (mark.onset, mark.end if mark.duration else np.inf))
            label[begin:end], since[begin:end] = mark.label, np.maximum(span.times[begin:end] - mark.onset, 0)
            label[end:], since[end:] = "", 0.0
        return LabelledSpan(span.times, span.intent, span.speed, span.phase, span.events, label, since)
