"""The Panda3D corridor, figure, cues, video and headset. Panda3D is loaded only once something is drawn."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gaitloop.vr.video import write_video
    from gaitloop.vr.window import open_view

__all__ = ["open_view", "write_video"]

_HOMES = {"open_view": "window", "write_video": "video"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
