"""A user's body, which may be a real device: it is checked, watched on the wall clock, and always stopped."""

import atexit
import math
import threading
import time
from contextlib import suppress
from typing import Any, Literal, get_args, get_type_hints

import numpy as np

from gaitloop.core.body import BodyEvent, BodyState, Command, Mode
from gaitloop.core.interfaces import TICK
from gaitloop.core.notices import warn
from gaitloop.core.skeleton import DRIVES, JOINTS, LINKS
from gaitloop.core.user_code import UserCodeError, call_user, definition_of
from gaitloop.core.world import World
from gaitloop.scenarios.user_parts.objects import made_from, name_of_object
from gaitloop.sim.settings import BodySettings
from gaitloop.sim.supervisor import WATCHDOG

BODY_MEMBERS = ("state", "can_fall", "step", "obey", "steer", "perturb", "enter", "close")
_STOPS = ("stop", "emergency_stop", "halt")
_MODES = get_args(Mode)
_EVENT_KINDS = get_args(get_type_hints(BodyEvent)["kind"])
_SHAPES = {"position": (3,), "links": (len(LINKS), 13), "joints": (len(JOINTS),), "torques": (2, len(DRIVES))}
_TICKS_TO_STAND = 150


class GuardedBody:
    """It implements `Body`. With `is_timed`, a thread stops the body if the loop hangs.

    The user's methods are never called from two threads at once.
    """

    def __init__(self, given: Any, settings: BodySettings, seed: int, is_timed: bool) -> None:
        self._body = made_from(given, "body", BODY_MEMBERS, {"settings": settings, "seed": seed})
        self.name, self.can_fall = name_of_object(self._body), bool(self._body.can_fall)
        self.late_stops: list[Command] = []
        """The stops that the thread has sent, for the loop to log."""
        self._what, self._is_timed = f"The body {self.name}", is_timed
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._ticks, self._stepped_at, self._last_action = 0, math.inf, ""
        self.state: BodyState = self._body.state
        if fault := _fault_of(self.state, 0.0):
            self.close()
            raise UserCodeError(f"{self._what} failed{definition_of(type(self._body))}: {fault}")
        atexit.register(self.close)
        if is_timed:
            threading.Thread(target=self._watch, name="gaitloop watchdog", daemon=True).start()

    def step(self) -> BodyState:
        with self._lock:
            self._ticks += 1
            state = self._call("step")
            self._stepped_at = time.monotonic()
        if fault := _fault_of(state, self._ticks * TICK):
            raise UserCodeError(f"{self._what} failed{definition_of(self._body.step)}: {fault}")
        self.state = state
        return state

    def obey(self, command: Command) -> None:
        with self._lock:
            if command.action in ("walk", "turn") and self.late_stops:
                return  # it was decided before the loop hung
            self._last_action = "unknown"
            self._call("obey", command)
            self._last_action = command.action

    def steer(self, heading: float) -> None:
        self._call("steer", heading)

    def perturb(self, kind: Literal["friction", "rope"], strength: float = 1.0) -> None:
        self._call("perturb", kind, strength)

    def enter(self, world: World) -> None:
        self._call("enter", world)

    def close(self) -> None:
        """The last command is always a stop, and the body is stepped until it stands."""
        if self._closed.is_set():
            return
        self._closed.set()
        atexit.unregister(self.close)
        faults = []
        try:
            try:
                if self._last_action not in _STOPS:
                    self.obey(Command(self._ticks * TICK, "stop", origin="watchdog"))
            except UserCodeError as error:
                faults.append(f"The body could not be stopped, so stop the device yourself. {error}")
            with suppress(UserCodeError):
                self._come_to_rest()
        finally:
            try:
                self._call("close")
            except UserCodeError as error:
                faults.append(str(error))
        for fault in faults:
            warn(fault)

    def _come_to_rest(self) -> None:
        # At least one step, for a driver that sends its commands there.
        for _ in range(_TICKS_TO_STAND):
            if self.step().mode in ("standing", "fallen"):
                return
            if self._is_timed:
                time.sleep(TICK)

    def _watch(self) -> None:
        while not self._closed.wait(TICK):
            with self._lock:
                is_late = time.monotonic() - self._stepped_at >= WATCHDOG
                if is_late and self._last_action not in ("", *_STOPS) and not self._closed.is_set():
                    stop = Command(round(self._ticks * TICK, 6), "stop", origin="watchdog")
                    with suppress(UserCodeError):  # it is tried again, and reported when the body is closed
                        self.obey(stop)
                        self.late_stops.append(stop)

    def _call(self, name: str, *arguments: Any) -> Any:
        with self._lock:
            return call_user(self._what, getattr(self._body, name), *arguments)


def _fault_of(state: Any, due: float) -> str:
    if not isinstance(state, BodyState):
        return f"its state is {type(state).__name__}. Return a gaitloop.BodyState, as super().step() gives."
    if state.mode not in _MODES:
        return f"its mode is {state.mode!r}. Give one of: {', '.join(_MODES)}."
    for name in ("time", "heading", "speed", "distance", "phase", "cadence", "harness", *_SHAPES):
        value, shape = getattr(state, name), _SHAPES.get(name, ())
        if not (_is_finite(value, shape, name != "position") or (name == "torques" and value is None)):
            wanted = f"finite numbers in an array of shape {shape}" if shape else "a finite number"
            return f"its state's {name} is not {wanted}. Correct it."
    if abs(state.time - due) > TICK / 4:
        return (
            f"its time is {state.time:g} s where {due:g} s is due. A body begins at 0 and advances by {TICK} "
            "s in each step. For several runs, give its class or a function that makes a new one."
        )
    if not isinstance(state.events, tuple | list) or not all(
        isinstance(event, BodyEvent) and event.kind in _EVENT_KINDS for event in state.events
    ):
        return f"its events are {state.events!r}. Give gaitloop.BodyEvent, of: {', '.join(_EVENT_KINDS)}."
    return ""


def _is_finite(value: Any, shape: tuple[int, ...], must_be_array: bool) -> bool:
    try:
        if not shape:
            return math.isfinite(value)
        is_right_type = isinstance(value, np.ndarray) or not must_be_array
        return is_right_type and np.shape(value) == shape and bool(np.isfinite(value).all())
    except (TypeError, ValueError):
        return False
