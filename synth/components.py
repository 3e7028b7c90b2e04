"""Signal components that users add to a subject."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Event
from gaitloop.core.user_code import call_user, definition_of
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.events import Trigger
from gaitloop.synth.head import Head
from gaitloop.synth.motion_history import locate, speed_and_phase


@dataclass(frozen=True, slots=True)
class Span:
    """The samples that a `Component` is asked for, and the ground truth at those samples.

    Attributes
    ----------
    times : ndarray, shape (samples,)
        Seconds from the start of the session.
    intent : ndarray of str, shape (samples,)
        The person's state, with the values of `SyntheticSubject.intent`.
    speed : ndarray, shape (samples,)
        The walking speed in m/s; 0 while standing.
    phase : ndarray, shape (samples,)
        The gait phase: the share of the stride since the left heel strike, from 0 to 1.
    events : tuple of Event
        The true events that became known in this span. A movement is known up to 2.5 s before its onset.

    Examples
    --------
    >>> import numpy as np
    >>> from gaitloop.synth import Span
    >>> span = Span(np.array([0.0, 0.004]), np.array(["rest", "imagery"]), np.zeros(2), np.zeros(2), ())
    >>> (span.intent == "imagery").tolist()
    [False, True]
    """

    times: Array
    intent: NDArray[np.str_]
    speed: Array
    phase: Array
    events: tuple[Event, ...]


class Component(Protocol):
    """The interface of a signal that you add to the synthetic EEG.

    Any object with `name` and `start` is a component. Its signal is referenced like the EEG, added before
    clipping, and kept in `Truth.signals`.

    Attributes
    ----------
    name : str
        Its key in `Truth.signals`. It must differ from the names of all other components.

    Examples
    --------
    >>> import numpy as np
    >>> from gaitloop.synth import SyntheticSubject
    >>> class Tremor:
    ...     name = "tremor"
    ...
    ...     def start(self, head, rng):
    ...         pattern = head.dipole("C3")
    ...         return lambda span: np.outer(pattern, 8 * np.sin(10 * np.pi * span.times))
    >>> subject = SyntheticSubject("typical", "cap8", 250, seed=0, components=[Tremor()], keep_truth=True)
    >>> block = subject.read(until=2.0)
    >>> subject.truth().signals["tremor"].shape
    (8, 500)
    """

    @property
    def name(self) -> str:
        """The component's key in `Truth.signals`."""

    def start(self, head: Head, rng: np.random.Generator) -> Callable[[Span], Array]:
        """Prepare the component for one session. It is called once for each subject.

        Parameters
        ----------
        head : Head
            The person's head, which gives scalp patterns.
        rng : numpy.random.Generator
            A generator for this component and session, derived from the subject's seed.

        Returns
        -------
        render : callable
            Called with one `Span` after another. It must return finite values in µV, of shape
            ``(len(head.sites), len(span.times))``. Spans vary in length.
        """


class UserComponents:
    """Runs the user's components and checks their output. `taken` holds the built-in names."""

    def __init__(self, components: Sequence[Component], taken: set[str], context: SynthesisContext) -> None:
        self._context = context
        self._renderers: dict[str, Callable[[Span], Array]] = {}
        for component in components:
            if not (hasattr(component, "name") and hasattr(component, "start")):
                raise GaitloopError(f"{component!r} is not a component. It needs name and start(head, rng).")
            if component.name in (*taken, *self._renderers):
                raise GaitloopError(f"There is already a component called {component.name!r}. Rename yours.")
            rng = context.rng(f"own {component.name}")
            self._renderers[component.name] = call_user(
                f"The component {component.name!r}", component.start, context.head, rng
            )
        self._intents = [(0, context.behaviour.intent)]
        self._events: list[Event] = []
        context.on("state", self._log_intent)
        context.logs.append(self._events)

    def render(self, start: int, samples: int) -> dict[str, Array]:
        """The signal of each component in µV, of shape (sites, samples)."""
        span, signals = self._span(start, samples), {}
        expected = (len(self._context.head.sites), samples)
        for name, renderer in self._renderers.items():
            signals[name] = signal = np.asarray(call_user(f"The component {name!r}", renderer, span), float)
            if signal.shape != expected or not np.isfinite(signal).all():
                raise GaitloopError(
                    f"The component {name!r}{definition_of(inspect.unwrap(renderer))} gave an array of shape "
                    f"{signal.shape}. It must give finite microvolts of shape {expected}: "
                    "(len(head.sites), len(span.times))."
                )
        return signals

    def _log_intent(self, change: Trigger) -> None:
        self._intents.append((self._context.mixer.sample_at(change.time), self._context.behaviour.intent))

    def _span(self, start: int, samples: int) -> Span:
        times, intent = np.arange(start, start + samples) / self._context.rate, np.empty(samples, "U16")
        for sample, label in self._intents:
            intent[max(0, sample - start) :] = label
        del self._intents[:-1]
        gait, _, count = self._context.motion.arrays
        speed, phase = np.array([speed_and_phase(gait, *locate(gait, count, time)) for time in times]).T
        events = tuple(self._events)
        self._events.clear()
        return Span(times, intent, speed, phase % 1, events)
