"""A user's paradigm as the loop drives it: each call is guarded, and each trial must take time and end."""

import inspect
from collections.abc import Sequence
from typing import Any, ClassVar

from gaitloop.core.errors import GaitloopError
from gaitloop.core.task import Task
from gaitloop.core.user_code import UserCodeError, call_user, definition_of, failure
from gaitloop.scenarios.paradigm import Paradigm, ProtocolSettings
from gaitloop.scenarios.trial_context import BodyNotReadyError, Script, TrialContext
from gaitloop.scenarios.user_parts.paradigm import UserParadigm
from gaitloop.scenarios.user_parts.subject import ParadigmSubject
from gaitloop.synth.components import Component

_LONGEST_TRIAL = 3600.0  # s
_RECENT_MARKS = 20


class GuardedParadigm(Paradigm[ProtocolSettings]):
    """Loading a user's file makes a subclass of it, with `user_class`, `labels` and `settings_class`."""

    user_class: ClassVar[type[UserParadigm]]

    def __init__(self, context: TrialContext, task: Task, settings: ProtocolSettings) -> None:
        super().__init__(context, task, settings)
        self._what = f"The paradigm {self.user_class.__name__}"
        self._user = user = call_user(self._what, self.user_class)
        vars(user).update(settings=settings, task=task, random=self.random, _context=context, _truth=[])

    @classmethod
    def check_task(cls, task: Task) -> None:
        if task.kind == "event" and cls.user_class.on_command is UserParadigm.on_command:
            raise GaitloopError(
                f"{cls.user_class.__name__}{definition_of(cls.user_class)} has an event task, and does not "
                "say what a command does. Add on_command(self, label)."
            )

    @classmethod
    def components(cls, settings: ProtocolSettings) -> Sequence[Component]:
        what, method = f"The paradigm {cls.user_class.__name__}", cls.user_class.components
        found = call_user(what, method, settings)
        if not isinstance(found, list | tuple) or not all(
            hasattr(each, "name") and hasattr(each, "start") for each in found
        ):
            raise UserCodeError(
                f"{what} failed{definition_of(method)}: components() gave {found!r}. "
                "Return a list of objects that have name and start(head, rng)."
            )
        return found

    def set_up(self) -> None:
        self._call("set_up")

    def trial(self) -> Script:
        context, user, began = self.context, self._user, self.context.time
        user.listen()
        steps: Any = call_user(self._what, user.trial)
        if not inspect.isgenerator(steps):
            user._require_started()
            raise self._mistake("trial() does not wait. Let time pass, as in `yield from self.wait(2)`.")
        while self._advance(steps):
            if context.time - began > _LONGEST_TRIAL:
                raise self._mistake(f"the trial has lasted {_LONGEST_TRIAL:,.0f} s. Let it end.", steps)
            yield
        if context.time == began:
            raise self._mistake("the trial took no time. Let time pass, as in `yield from self.wait(2)`.")

    def trigger(self, label: str) -> Script:
        self._user.mark(label)
        yield

    def await_commands(self) -> None:
        self._user.listen()

    def accepts_commands(self) -> bool:
        return True

    def on_command(self, label: str) -> None:
        if isinstance(subject := self.context.subject, ParadigmSubject):
            subject.command_is_wrong = self._is_wrong(label)
        self._user._is_command = True
        try:
            self._call("on_command", label)
        finally:
            self._user._is_command = False

    def _advance(self, steps: Any) -> bool:
        """One tick of the user's trial. False at its end."""
        try:
            value = next(steps, StopIteration)
        except (BodyNotReadyError, UserCodeError):
            raise
        except (Exception, SystemExit) as error:
            raise failure(self._what, error, self._user.trial) from error
        self._user._require_started()
        if value is not None and value is not StopIteration:
            raise self._mistake(f"it yields {value!r}. To wait, write `yield from self.wait(2)`.", steps)
        return value is None

    def _call(self, name: str, *arguments: Any) -> None:
        method = getattr(self._user, name)
        if inspect.isgenerator(call_user(self._what, method, *arguments)):
            raise UserCodeError(
                f"{self._what} failed{definition_of(method)}: {name}() cannot wait. Yield only in trial()."
            )
        self._user._require_started()

    def _is_wrong(self, label: str) -> bool:
        """Whether the person takes the command for an error, which evokes an error potential."""
        now, marks = self.context.time, self._user._truth[-_RECENT_MARKS:]
        if self.task.kind == "event":
            early, late = self.task.tolerance
            return not any(mark.label == label and early <= now - mark.onset <= late for mark in marks)
        mark = max((mark for mark in marks if mark.onset <= now), key=lambda mark: mark.onset, default=None)
        if mark is None or mark.label not in self.labels or (mark.duration and now > mark.end):
            return False
        return mark.label != label

    def _mistake(self, text: str, steps: Any = None) -> UserCodeError:
        place = definition_of(self._user.trial)
        if steps is not None:
            place = f" at {steps.gi_code.co_filename}, line {steps.gi_frame.f_lineno}"
        return UserCodeError(f"{self._what} failed{place}: {text}")
