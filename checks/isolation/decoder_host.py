"""Inside the decoder's process: making, fitting and calling the decoder, and naming the line at fault."""

import copy
import gc
import pickle
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from gaitloop.checks.check import Stopped, Violation
from gaitloop.checks.isolation.stopwatch import Stopwatch
from gaitloop.checks.isolation.wire import is_own_file
from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import CommandRule, Decoder
from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Decision, Task
from gaitloop.decoders.command_rules import RuleSettings, make_rule
from gaitloop.decoders.registry import make_decoder
from gaitloop.decoders.wrappers import WrappedClassifier

T = TypeVar("T")

_SECONDS_BETWEEN_SIGNS_OF_LIFE = 0.1


class _Interrupted(BaseException):
    """Not an Exception, so that a decoder's own `except` lets it through."""


class Host:
    """Holds decoders by the name of the recording that they were fitted on."""

    def __init__(self, announce: Callable[[str], None]) -> None:
        self._announce = announce
        self._doing, self._announced_at, self._is_inside = "", 0.0, False
        self._fitted: dict[str, Decoder] = {}
        self._pristine: dict[str, Decoder] = {}

    def load(
        self, spec: bytes, task: Task, settings: Mapping[str, Any], rule: RuleSettings, seed: int
    ) -> bool:
        """Returns whether it is a classifier. One that cannot be made is bad input, not a failed check."""
        self.task, self._rule = task, rule
        self._make = lambda: make_decoder(pickle.loads(spec), task, settings, seed)
        try:
            return isinstance(self.guarded("import", self._make), WrappedClassifier)
        except Stopped:
            raise
        except Violation as violation:
            raise GaitloopError(str(violation)) from None

    def fit(self, name: str, recording: Recording) -> bool:
        """Returns whether fitting left the recording as it was."""
        given = copy.deepcopy(recording)
        self._fitted[name] = decoder = self.guarded("fit", self._make)
        self.guarded("fit", decoder.fit, [given])
        self._pristine.pop(name, None)
        with suppress(Violation):
            self._pristine[name] = self.guarded("fit", copy.deepcopy, decoder)
        # Or a collection that walks through every library would be timed as the decoder's work.
        gc.collect()
        gc.freeze()
        return np.array_equal(given.eeg, recording.eeg)

    def start(self, name: str, copied: bool) -> "Stream":
        """A stream on the fitted decoder itself, or on a copy that was taken before its first push."""
        if copied and name in self._pristine:
            return Stream(self, self.guarded("fit", copy.deepcopy, self._pristine[name]))
        return Stream(self, self._fitted[name])

    def rule(self, decoder: Decoder) -> CommandRule:
        return self.guarded("reset", make_rule, self._rule, self.task, decoder)

    def guarded(self, doing: str, function: Callable[..., T], *arguments: Any) -> T:
        """Call the user's code. Whatever it raises becomes a violation."""
        self.show_life(doing)
        try:
            self._is_inside = True
            return function(*arguments)
        except _Interrupted as error:
            raise Stopped(f", and was{place}" if (place := _place(error)) else "") from None
        except GaitloopError as error:
            raise Violation(str(error)) from None
        except BaseException as error:
            cause = f"{type(error).__name__}: {str(error).strip()[:300]}".rstrip(":. ")
            raise Violation(f"{doing} raised{_place(error)}: {cause}.") from None
        finally:
            self._is_inside = False

    def show_life(self, doing: str) -> None:
        if doing != self._doing or time.monotonic() > self._announced_at + _SECONDS_BETWEEN_SIGNS_OF_LIFE:
            self._doing, self._announced_at = doing, time.monotonic()
            self._announce(doing)

    def interrupt(self, *_: object) -> None:
        if self._is_inside:
            raise _Interrupted


class Stream:
    """A decoder that has been reset, with the count of its samples and the time of its last push."""

    def __init__(self, host: Host, decoder: Decoder) -> None:
        self._host, self.decoder = host, decoder
        self.took = 0.0
        self.reset()

    def reset(self) -> None:
        self.samples = 0
        self._host.guarded("reset", self.decoder.reset)

    def push(self, eeg: Array) -> list[Decision]:
        self.samples += eeg.shape[1]
        try:
            return self._host.guarded("push", self._push, eeg)
        except Violation as violation:
            violation.samples = self.samples
            raise

    def _push(self, eeg: Array) -> list[Decision]:
        watch = Stopwatch()
        answer = self.decoder.push(eeg)
        try:
            items = iter(answer)
        except TypeError:
            raise GaitloopError(
                f"push returned {repr(answer)[:80]}. Return a list of Decision, empty when none is due."
            ) from None
        decisions = [_plain(item) for item in items]
        self.took = watch.read()
        return decisions


def _plain(item: Any) -> Decision:
    """A decision of built-in types, which the other process can read without the user's code."""
    try:
        sample, label, probability = item.sample, item.label, float(item.probability)
        sample = int(sample) if float(sample).is_integer() else float(sample)
    except (AttributeError, TypeError, ValueError):
        raise GaitloopError(
            f"push returned a list that holds {repr(item)[:80]}. Give Decision(sample, label, probability), "
            "with one number each for the sample and the probability."
        ) from None
    return Decision(sample, "".join(label) if isinstance(label, str) else repr(label), probability)  # type: ignore[arg-type]


def _place(error: BaseException) -> str:
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        file, module = frame.f_code.co_filename, frame.f_globals.get("__name__", "")
        if is_own_file(file) and not module.startswith("gaitloop."):
            return f" at {file}, line {line}"
    return ""
