"""The choices that every view shares. Nothing here imports Panda3D."""

import os
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Literal, get_args

from gaitloop.core.errors import GaitloopError, unknown

Camera = Literal["first", "exoskeleton"]
CameraMode = Literal["first", "exoskeleton", "stereo"]
"""A camera, or the first-person camera once for each eye."""
ViewKind = Literal["window", "stereo", "headset"]

LEAST_SIDE, MOST_SIDE = 90, 4096
MOST_SLOW = 50
PAST_SECONDS = 10.0
"""Seconds of the past that the charts show."""
NO_PANDA3D = (
    "needs Panda3D. That is installed with gaitloop up to Python 3.14. On a later Python, try: "
    "pip install panda3d"
)


@dataclass(frozen=True)
class ViewInfo:
    """What a view must know about a run, in addition to its frames."""

    height: float = 1.75
    """The person's height in metres."""
    channels: tuple[str, ...] = ()
    """The rows of `Frame.eeg`."""
    rate: float = 0.0
    title: str = ""


@dataclass(frozen=True)
class OperatorStatus:
    """What the operator's window says about the session."""

    heading: str = ""
    lines: tuple[str, ...] = ()
    keys: tuple[tuple[str, str], ...] = (("Space", "stop or resume"), ("Esc", "end"))


def has_panda3d() -> bool:
    return find_spec("panda3d") is not None


def require_panda3d(purpose: str) -> None:
    if not has_panda3d():
        raise GaitloopError(f"{purpose} {NO_PANDA3D}")


def has_screen() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


def check_choice(name: str, value: str, choices: object) -> None:
    if value not in get_args(choices):
        raise unknown(name, value, get_args(choices))


def check_size(size: tuple[int, int]) -> None:
    if not all(LEAST_SIDE <= side <= MOST_SIDE and side % 2 == 0 for side in size):
        raise GaitloopError(
            f"`size` is {size[0]}x{size[1]}. "
            f"Give even numbers from {LEAST_SIDE} to {MOST_SIDE}, as in 1280x720."
        )


def check_slow(slow: float) -> None:
    if not 1 / MOST_SLOW <= slow <= MOST_SLOW:
        raise GaitloopError(
            f"`slow` is {slow:g}. Give {1 / MOST_SLOW:g} to {MOST_SLOW}; 4 is a quarter of the speed."
        )
