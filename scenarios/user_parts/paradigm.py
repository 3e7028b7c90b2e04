"""The base class of a user's paradigm. It is the public part of `Paradigm` and `TrialContext`."""

import inspect
import math
import sys
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import Any, ClassVar, get_args

from gaitloop.core.body import Action, BodyState
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.recording import Event
from gaitloop.core.task import Task
from gaitloop.core.user_code import UserCodeError
from gaitloop.scenarios.markers.labels import UNSCORED
from gaitloop.scenarios.trial_context import Script, TrialContext
from gaitloop.scenarios.user_parts.subject import ParadigmSubject
from gaitloop.synth.components import Component

_ACTIONS = tuple(action for action in get_args(Action) if action not in ("halt", "resume"))
"""The other two are the operator's."""
_MOVEMENTS = ("start", "left", "right", "straight")
_RESPONSES = ("rest", "imagery", "free", "obstacle", *_MOVEMENTS)


class UserParadigm:
    """The base class of your own paradigm. Name your subclass as a scenario, or as ``protocol.kind``.

    Set `labels` and write `trial`. gaitloop makes one instance for each session.

    Attributes
    ----------
    labels : tuple of str
        What the decoder tells apart. The first is the idle label.
    defaults : dict
        The scenario's settings, with dotted keys. A new key under ``protocol`` is a setting of your own.
    settings : object
        The values of the table ``protocol``, as attributes.
    task : Task
        The table ``task``, with ``kind``, ``window``, ``hop`` and the rest.
    random : numpy.random.Generator
        For all that is random, so that a seed repeats.
    time : float
        Seconds from the start of the session.
    body : BodyState
        The body at that time.
    closed_loop : bool
        Whether a decoder is attached. In a calibration it is false.

    Examples
    --------
    >>> import pathlib
    >>> import gaitloop
    >>> code = '''
    ... import gaitloop
    ... class GoNoGo(gaitloop.UserParadigm):
    ...     labels = ("wait", "go")
    ...     defaults = {"montage": "cap8", "rate": 128, "protocol.seconds": 4.0}
    ...     def trial(self):
    ...         for label in self.labels:
    ...             yield from self.period(label, label.upper(), self.settings.seconds)
    ... '''
    >>> _ = pathlib.Path("go.py").write_text(code)
    >>> [event.label for event in gaitloop.synthesize("go.py:GoNoGo", duration=10).events]
    ['baseline', 'wait', 'go']
    """

    labels: ClassVar[tuple[str, ...]] = ()
    defaults: ClassVar[Mapping[str, Any]] = {}

    settings: Any
    task: Task
    _context: TrialContext
    _truth: list[Event]
    _is_command = False
    _unstarted: tuple[Generator[None, None, Any], str] | None = None

    @property
    def time(self) -> float:
        return self._context.time

    @property
    def body(self) -> BodyState:
        return self._context.state

    @property
    def closed_loop(self) -> bool:
        return self._context.closed_loop

    @classmethod
    def components(cls, settings: Any) -> Sequence[Component]:
        """Override it to give the synthetic subject a response to your labels.

        A component's ``span`` also has ``label``, the label that was marked for each sample or ``""``, and
        ``since``, the seconds since that mark. Its signal is multiplied by ``subject.task_scale``.

        Parameters
        ----------
        settings : object
            The values of the table ``protocol``, as attributes.

        Returns
        -------
        sequence of Component
            By default, none.
        """
        return ()

    def set_up(self) -> None:
        """Override it to prepare a session, in place of ``__init__``."""

    def trial(self) -> Iterator[None]:
        """Override it with one trial: a generator, in which time passes with ``yield from``.

        Yields
        ------
        None
            Once for each tick of 20 ms.
        """
        raise NotImplementedError

    def on_command(self, label: str) -> None:
        """Override it to act on a command. In a state task, by default, idle stops and all else walks.

        Parameters
        ----------
        label : str
            The label that passed the command rule and the command gate.
        """
        self.move("stop" if label == self.task.idle else "walk")

    def period(self, label: str, text: str, seconds: float) -> Iterator[None]:
        """Show a cue, mark a period and wait for its end. Commands pass from ``task.settle`` seconds on.

        Parameters
        ----------
        label : str
            One of `labels`, or ``"free"`` for time that is not scored and allows no command.
        text : str
            The cue.
        seconds : float
            The length of the period.

        Yields
        ------
        None
            Use it with ``yield from``.
        """
        self._check_label(label)
        _check_seconds(seconds)
        return self._tracked(self._period(label, text, seconds))

    def wait(self, seconds: float, until: Callable[[], bool] | None = None) -> Iterator[None]:
        """Let time pass.

        Parameters
        ----------
        seconds : float
            How long.
        until : callable | None, default None
            The wait ends earlier when this returns true.

        Yields
        ------
        None
            Use it with ``yield from``.
        """
        _check_seconds(seconds)
        context = self._context
        return self._tracked(context.wait_for(until, seconds) if until else context.wait(seconds))

    def cue(self, text: str) -> Iterator[None]:
        """Show a text, and with a person on a live stream, wait until it is on the screen.

        Parameters
        ----------
        text : str
            The cue, or ``""`` for none.

        Yields
        ------
        None
            Use it with ``yield from``.
        """
        return self._tracked(self._context.present_cue(str(text)))

    def set_walking(self, walking: bool) -> Iterator[None]:
        """Let the wearer start or stop with no decoder, and wait until the body has done so.

        In an event task the wearer keeps to it, and undoes a command to the contrary after a second.

        Parameters
        ----------
        walking : bool
            Whether to walk or to stand.

        Yields
        ------
        None
            Use it with ``yield from``.
        """
        return self._tracked(self._set_walking(walking))

    def mark(self, label: str, duration: float = 0.0, onset: float | None = None) -> None:
        """Record ground truth, for calibration, for the scores and for your components.

        Parameters
        ----------
        label : str
            One of `labels`, or ``"free"``.
        duration : float, default 0.0
            Seconds. With 0 it is a moment, and in a state task it lasts until the next mark.
        onset : float | None, default None
            Seconds from the start of the session, now or later. By default, now.
        """
        self._check_label(label)
        _check_seconds(duration)
        if onset is not None and not self.time - 1e-6 <= onset < math.inf:
            raise GaitloopError(f"The onset is {onset:g} s, and the time {self.time:g} s. Mark it earlier.")
        self._mark(label, self.time if onset is None else onset, duration)

    def evoke(self, response: str) -> float:
        """Make the synthetic subject give one of its built-in responses. A real person is not affected.

        Parameters
        ----------
        response : str
            The state ``rest``, ``imagery`` or ``free``, the reaction to an ``obstacle``, or the preparation
            of a movement: ``start``, ``left``, ``right`` or ``straight``.

        Returns
        -------
        float
            The onset to mark, in seconds: now, or for a movement 2.5 s or more from now.
        """
        if response not in _RESPONSES:
            raise unknown("response", str(response), _RESPONSES)
        if response in _MOVEMENTS:
            return self._context.plan_movement(response)
        self._context.notify(response)
        return self.time

    def listen(self, enabled: bool = True) -> None:
        """Open or close the command gate. It is open when a trial begins.

        Parameters
        ----------
        enabled : bool, default True
            Whether commands pass.
        """
        tasks = self._context.gate.enabled
        (tasks.add if enabled else tasks.discard)(self.task.name)

    def ask(self) -> None:
        """Take the decoder's latest decision as a command, in an event task with no ``task.idle_span``."""
        if not self.task.answers_when_asked:
            raise GaitloopError("Only an event task with no task.idle_span is asked. Leave out ask().")
        self._context.gate.queried.add(self.task.name)

    def move(self, action: Action, value: float = 0.0) -> bool:
        """Send a command through the supervisor to the body. Within `on_command` it is the decoder's.

        Parameters
        ----------
        action : str
            ``walk``, ``stop``, ``turn``, ``emergency_stop``, ``recovery_step`` or ``harness``.
        value : float, default 0.0
            For ``walk``, m/s, or 0 for the set speed. For ``turn``, radians, with left positive.

        Returns
        -------
        bool
            Whether the supervisor accepted it.
        """
        if action not in _ACTIONS:
            raise unknown("action", str(action), _ACTIONS)
        context = self._context
        if action in ("walk", "turn") and context.gate.halted and not self._is_command:
            return False
        return context.move(action, float(value), "decoder" if self._is_command else "protocol").accepted

    def measure(self, name: str, value: float) -> None:
        """Record an outcome of your own in closed loop. Its mean goes into ``metrics["outcomes"]``.

        Parameters
        ----------
        name : str
            Its name.
        value : float
            Its value in this trial.
        """
        if not math.isfinite(value):
            raise GaitloopError(f"The outcome {name} is {value}. Give a finite number.")
        self._context.measure(str(name), value)

    def _period(self, label: str, text: str, seconds: float) -> Script:
        context = self._context
        self.listen(False)
        onset = yield from context.present_cue(str(text))
        self._mark(label, onset, seconds)
        yield from context.wait_until(onset + min(self.task.settle, seconds))
        self.listen(label in self.labels)
        yield from context.wait_until(onset + seconds)

    def _set_walking(self, walking: bool) -> Script:
        context = self._context
        try:
            yield from context.start_walking() if walking else context.stop_walking()
        finally:
            if self.task.kind == "state":
                context.wearer.goal = "nothing"

    def _mark(self, label: str, onset: float, duration: float) -> None:
        self._context.mark(label, float(onset), float(duration))
        self._truth.append(event := Event(round(onset, 6), round(duration, 6), label))
        if isinstance(subject := self._context.subject, ParadigmSubject):
            subject.follow(event)

    def _check_label(self, label: str) -> None:
        if label not in (*self.labels, *UNSCORED):
            raise unknown("label", str(label), (*self.labels, "free"))

    def _tracked(self, script: Generator[None, None, Any]) -> Generator[None, None, Any]:
        self._require_started()
        caller = sys._getframe(2)
        self._unstarted = script, f" at {caller.f_code.co_filename}, line {caller.f_lineno}"
        return script

    def _require_started(self) -> None:
        """A wait without `yield from` would take no time, and silently change the protocol."""
        last, self._unstarted = self._unstarted, None
        if last and inspect.getgeneratorstate(last[0]) == inspect.GEN_CREATED:
            raise UserCodeError(
                f"The paradigm {type(self).__name__} failed{last[1]}: this call only works within trial(), "
                "after `yield from`. Add those words."
            )


def _check_seconds(seconds: float) -> None:
    if not 0 <= seconds < math.inf:
        raise GaitloopError(f"A length of time is {seconds}. Give seconds, from 0.")
