"""Inside the decoder's process: making, fitting and calling the decoder, and naming the line at fault."""

import copy
import gc
import os
import signal
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from gaitloop.checks.check import ProcessStopped, Skip, Violation
from gaitloop.checks.imu_rows import ImuRowSplitter, arrays_of
from gaitloop.checks.isolation.stopwatch import Stopwatch
from gaitloop.core.errors import GaitloopError
from gaitloop.core.imu_input import needed_places, uses_imu
from gaitloop.core.interfaces import CommandRule, Decoder
from gaitloop.core.processes.connection import Connection
from gaitloop.core.processes.packing import PackedObject
from gaitloop.core.processes.user_files import user_line
from gaitloop.core.recording import Array, Imu, Recording
from gaitloop.core.signals import SignalInfo
from gaitloop.core.task import Decision, Task
from gaitloop.decoders.command_rules import RuleSettings, make_rule
from gaitloop.decoders.imu.cleaned import StrideCleanedDecoder
from gaitloop.decoders.registry import make_decoder
from gaitloop.decoders.wrappers import WrappedClassifier

T = TypeVar("T")

_HEARTBEAT_SECONDS = 0.1


class _Interrupted(BaseException):
    """Not an Exception, so that a decoder's `except` lets it through."""


class DecoderHost:
    """Holds decoders by the name of the recording that they were fitted on."""

    def __init__(self, parent: Connection) -> None:
        self._parent, self._user_code = parent, ExitStack()
        self._step, self._heartbeat_at, self._is_in_user_code = "", 0.0, False
        self._fitted: dict[str, Decoder] = {}
        self._unused_copies: dict[str, Decoder] = {}

    def load(
        self, decoder: PackedObject, task: Task, settings: Mapping[str, Any], rule: RuleSettings, seed: int
    ) -> bool:
        """Returns whether it is a classifier. One that cannot be made is bad input, not a failed check."""
        self.task, self._rule = task, rule
        self._user_code.close()
        load_spec = self._user_code.enter_context(decoder.opened())
        self._make = lambda: make_decoder(load_spec(), task, settings, seed)
        try:
            self._unfitted = self.guarded("import", self._make)
            return isinstance(self._unfitted, WrappedClassifier)
        except ProcessStopped:
            raise
        except Violation as violation:
            raise GaitloopError(str(violation)) from None

    def offer_imus(self, offered: SignalInfo) -> tuple[tuple[str, ...], bool]:
        """Returns the places that the streams must have, and whether it decodes them or only cleans."""
        decoder = self._unfitted
        places = (
            needed_places(decoder, offered.imu_places, "The synthetic subject") if uses_imu(decoder) else ()
        )
        self.signal = replace(offered, imu_places=places)
        return places, uses_imu(decoder.decoder if isinstance(decoder, StrideCleanedDecoder) else decoder)

    def fit(self, name: str, recording: Recording) -> bool:
        """Returns whether fitting left the recording as it was."""
        given = copy.deepcopy(recording)
        self._fitted[name] = decoder = self.guarded("fit", self._make)
        self.guarded("fit", decoder.fit, [given])
        self._unused_copies.pop(name, None)
        with suppress(Violation):
            self._unused_copies[name] = self.guarded("fit", copy.deepcopy, decoder)
        # Or a collection that walks through every library would be timed as the decoder's work.
        gc.collect()
        gc.freeze()
        before, after = ([each.eeg, *arrays_of(dict(each.imu))] for each in (recording, given))
        return len(before) == len(after) and all(map(np.array_equal, before, after))

    def start(self, name: str, copied: bool) -> "DecoderStream":
        """A stream on the fitted decoder itself, or on a copy that was taken before its first push."""
        if copied and name in self._unused_copies:
            return DecoderStream(self, self.guarded("fit", copy.deepcopy, self._unused_copies[name]))
        return DecoderStream(self, self._fitted[name])

    def rule(self, decoder: Decoder) -> CommandRule:
        return self.guarded("reset", make_rule, self._rule, self.task, decoder)

    def guarded(self, step: str, function: Callable[..., T], *arguments: Any) -> T:
        """Call the user's code. Whatever it raises becomes a violation."""
        self._heartbeat(step)
        try:
            self._is_in_user_code = True
            return function(*arguments)
        except _Interrupted as error:
            raise ProcessStopped(f", and was{place}" if (place := user_line(error)) else "") from None
        except GaitloopError as error:
            raise Violation(str(error)) from None
        except BaseException as error:
            cause = f"{type(error).__name__}: {str(error).strip()[:300]}".rstrip(":. ")
            raise Violation(f"{step} raised{user_line(error)}: {cause}.") from None
        finally:
            self._is_in_user_code = False

    def _heartbeat(self, step: str) -> None:
        if step != self._step or time.monotonic() > self._heartbeat_at + _HEARTBEAT_SECONDS:
            self._step, self._heartbeat_at = step, time.monotonic()
            self._parent.send(("step", step))

    def interrupt(self, *_: object) -> None:
        if self._is_in_user_code:
            raise _Interrupted


class DecoderStream:
    """A decoder that has been reset, with the count of its samples and the time of its last push."""

    def __init__(self, host: DecoderHost, decoder: Decoder) -> None:
        self._host, self.decoder = host, decoder
        self.took = 0.0
        self.uses_imu = bool(offered := host.signal.imu_places)
        self.imu_places = (
            host.guarded("reset", needed_places, decoder, offered, "After fit") if offered else ()
        )
        self.imu_arrays: list[tuple[Array, Array]] = []
        """Those of the last push, each with a copy from before it."""
        self.reset()

    def reset(self, imu_delay: float = 0.0) -> None:
        self.samples = 0
        self._splitter = ImuRowSplitter(self._host.signal, self.imu_places, imu_delay)
        self._host.guarded("reset", self.decoder.reset)

    def push(self, eeg: Array, imu: dict[str, Imu] | None = None) -> list[Decision]:
        """Only the closed loop gives `imu`. Otherwise the IMUs are further rows of `eeg`."""
        self.samples += eeg.shape[1]
        if self.uses_imu and imu is None:
            eeg, imu = self._splitter.split(eeg)
            self.imu_arrays = [(array, array.copy()) for array in arrays_of(imu)]
        try:
            return self._host.guarded("push", self._push, eeg, *([] if imu is None else [imu]))
        except Violation as violation:
            violation.samples = self.samples
            raise

    def _push(self, eeg: Array, *imu: dict[str, Imu]) -> list[Decision]:
        stopwatch = Stopwatch()
        answer = self.decoder.push(eeg, *imu)
        try:
            items = iter(answer)
        except TypeError:
            raise GaitloopError(
                f"push returned {repr(answer)[:80]}. Return a list of Decision, empty when none is due."
            ) from None
        decisions = [_plain_decision(item) for item in items]
        self.took = stopwatch.read()
        return decisions


def _plain_decision(item: Any) -> Decision:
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


def serve(parent: Connection) -> None:
    """The program of the decoder's process: it calls each function that it is sent, on its one host."""
    host = DecoderHost(parent)
    signal.signal(signal.SIGINT, host.interrupt)
    parent.send(("pid", os.getpid()))
    while True:
        function, arguments = parent.receive()
        try:
            parent.send(("returned", function(host, *arguments)))
        except (Violation, Skip, GaitloopError) as error:
            parent.send(("raised", error))
