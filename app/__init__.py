"""gaitloop: a closed-loop testbed for lower-limb EEG brain-computer interfaces."""

from typing import TYPE_CHECKING

from gaitloop.core.lazy import lazy_names

if TYPE_CHECKING:
    from gaitloop.api.calibrating import calibrate
    from gaitloop.api.catalogue import catalogue, show
    from gaitloop.api.evaluating import evaluate
    from gaitloop.api.files import read_recording, write_recording
    from gaitloop.api.inspection import inspect
    from gaitloop.api.labelling import label
    from gaitloop.api.replaying import replay
    from gaitloop.api.reproducing import reproduce
    from gaitloop.api.results import Result
    from gaitloop.api.running import run
    from gaitloop.api.streaming import stream
    from gaitloop.api.sweeping import sweep
    from gaitloop.api.synthesizing import synthesize
    from gaitloop.api.touring import demo
    from gaitloop.api.training import train
    from gaitloop.checks import check_decoder
    from gaitloop.core.errors import GaitloopError, GaitloopWarning
    from gaitloop.core.protocols import Decoder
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
    "api.calibrating": "calibrate",
    "api.catalogue": "catalogue show",
    "api.evaluating": "evaluate",
    "api.files": "read_recording write_recording",
    "api.inspection": "inspect",
    "api.labelling": "label",
    "api.replaying": "replay",
    "api.reproducing": "reproduce",
    "api.results": "Result",
    "api.running": "run",
    "api.streaming": "stream",
    "api.sweeping": "sweep",
    "api.synthesizing": "synthesize",
    "api.touring": "demo",
    "api.training": "train",
    "checks": "check_decoder",
    "core.errors": "GaitloopError GaitloopWarning",
    "core.protocols": "Decoder",
    "core.recording": "Event Imu Recording",
    "core.task": "Decision",
    "decoders.model": "Model load_model",
}

__getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
