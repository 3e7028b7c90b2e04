"""gaitloop: a closed-loop testbed for lower-limb EEG brain-computer interfaces."""

from typing import TYPE_CHECKING

from gaitloop.core.lazy import lazy_names

if TYPE_CHECKING:
    from gaitloop.api.calibrate import calibrate
    from gaitloop.api.catalogue import catalogue, show
    from gaitloop.api.demo import demo
    from gaitloop.api.evaluate import evaluate
    from gaitloop.api.files import read_recording, write_recording
    from gaitloop.api.inspect import inspect
    from gaitloop.api.label import label
    from gaitloop.api.replay import replay
    from gaitloop.api.reproduce import reproduce
    from gaitloop.api.results import Result
    from gaitloop.api.run import run
    from gaitloop.api.stream import stream
    from gaitloop.api.sweep import sweep
    from gaitloop.api.synthesize import synthesize
    from gaitloop.api.train import train
    from gaitloop.checks import check_decoder
    from gaitloop.core.errors import GaitloopError, GaitloopWarning
    from gaitloop.core.interfaces import Decoder
    from gaitloop.core.recording import Event, Imu, Recording
    from gaitloop.core.task import Decision
    from gaitloop.decoders.model import Model, load_model

__version__ = "0.1.0"

__all__ = [
    "Decision",
    "Decoder",
    "Event",
    "GaitloopError",
    "GaitloopWarning",
    "Imu",
    "Model",
    "Recording",
    "Result",
    "calibrate",
    "catalogue",
    "check_decoder",
    "demo",
    "evaluate",
    "inspect",
    "label",
    "load_model",
    "read_recording",
    "replay",
    "reproduce",
    "run",
    "show",
    "stream",
    "sweep",
    "synthesize",
    "train",
    "write_recording",
]

_HOMES = {
    "api.calibrate": "calibrate",
    "api.catalogue": "catalogue show",
    "api.evaluate": "evaluate",
    "api.files": "read_recording write_recording",
    "api.inspect": "inspect",
    "api.label": "label",
    "api.replay": "replay",
    "api.reproduce": "reproduce",
    "api.results": "Result",
    "api.run": "run",
    "api.stream": "stream",
    "api.sweep": "sweep",
    "api.synthesize": "synthesize",
    "api.demo": "demo",
    "api.train": "train",
    "checks": "check_decoder",
    "core.errors": "GaitloopError GaitloopWarning",
    "core.interfaces": "Decoder",
    "core.recording": "Event Imu Recording",
    "core.task": "Decision",
    "decoders.model": "Model load_model",
}

__getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
