"""Signal components that users add to a subject."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Event
from gaitloop.synth.behaviour import Mind
from gaitloop.synth.context import Happening, SynthesisContext
from gaitloop.synth.head import Head
from gaitloop.synth.motion_history import PHASE, SPEED, Track, locate


@dataclass(frozen=True, slots=True)
class Span:
    """The samples to be made now. Each array has one value a sample."""

    times: Array
    """Seconds."""
    intent: NDArray[np.str_]
    speed: Array
    """m/s; 0 while standing."""
    phase: Array
    """Share of the stride since the left heel strike."""
    events: tuple[Event, ...]
    """True events that became known in this span; a movement does so up to 2.5 s ahead."""


class Component(Protocol):
    @property
    def name(self) -> str:
        """Its key in the ground truth."""

    def start(self, head: Head, rng: np.random.Generator) -> Callable[[Span], Array]:
        """Called once for each subject. The result gives (sites, samples) µV for one span after another."""


class UserComponents:
    def __init__(
        self,
        components: Sequence[Component],
        taken: set[str],
        context: SynthesisContext,
        mind: Mind,
        track: Track,
    ) -> None:
        self._context, self._mind, self._track = context, mind, track
        self._renderers: dict[str, Callable[[Span], Array]] = {}
        for component in components:
            if not (hasattr(component, "name") and hasattr(component, "start")):
                raise GaitloopError(f"{component!r} is no component. Give it a name and start(head, rng).")
            if component.name in (*taken, *self._renderers):
                raise GaitloopError(f"There is already a component called {component.name!r}. Rename yours.")
            self._renderers[component.name] = component.start(
                context.head, context.rng(f"own {component.name}")
            )
        self._intents = [(0, mind.intent)]
        self._events: list[Event] = []
        context.on("state", self._note_intent)
        context.witnesses.append(self._events.append)

    def render(self, start: int, samples: int) -> dict[str, Array]:
        """Each component's (sites, samples)."""
        span, signals = self._span(start, samples), {}
        expected = (len(self._context.head.sites), samples)
        for name, renderer in self._renderers.items():
            signals[name] = signal = np.asarray(renderer(span), dtype=float)
            if signal.shape != expected or not np.isfinite(signal).all():
                raise GaitloopError(
                    f"The component {name!r} gave an array of shape {signal.shape}. It must give "
                    f"finite microvolts of shape {expected}: a row a site in head.sites, and a column a time."
                )
        return signals

    def _note_intent(self, change: Happening) -> None:
        self._intents.append((self._context.mixer.sample_at(change.time), self._mind.intent))

    def _span(self, start: int, samples: int) -> Span:
        times, intent = np.arange(start, start + samples) / self._context.rate, np.empty(samples, "U16")
        for sample, label in self._intents:
            intent[max(0, sample - start) :] = label
        del self._intents[:-1]
        gait = self._track.gait
        before, after, share = np.array([locate(gait, self._track.count, time) for time in times]).T
        old, new = gait[before.astype(int)], gait[after.astype(int)]
        speed = np.where(before == after, 0.0, old[:, SPEED] + share * (new[:, SPEED] - old[:, SPEED]))
        phase = (old[:, PHASE] + share * ((new[:, PHASE] - old[:, PHASE] + 0.5) % 1 - 0.5)) % 1
        events = tuple(self._events)
        self._events.clear()
        return Span(times, intent, speed, phase, events)
