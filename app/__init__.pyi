from . import checks as checks, synth as synth
from .api.calibrate import calibrate as calibrate
from .api.catalogue import catalogue as catalogue, show as show
from .api.demo import demo as demo
from .api.environment.make_env import make_env as make_env
from .api.evaluate import evaluate as evaluate
from .api.files import read_recording as read_recording, write_recording as write_recording
from .api.inspect import inspect as inspect
from .api.label import label as label
from .api.replay import replay as replay
from .api.reproduce import reproduce as reproduce
from .api.results import Result as Result
from .api.run import run as run
from .api.stream import stream as stream
from .api.sweep import sweep as sweep
from .api.synthesize import synthesize as synthesize
from .api.train import train as train
from .api.twin import Twin as Twin, fit_twin as fit_twin
from .checks import check_decoder as check_decoder
from .core.body import BodyEvent as BodyEvent, BodyState as BodyState
from .core.errors import (
    GaitloopError as GaitloopError,
    GaitloopWarning as GaitloopWarning,
    TrivialDecoderWarning as TrivialDecoderWarning,
)
from .core.interfaces import Decoder as Decoder
from .core.recording import Event as Event, Imu as Imu, Recording as Recording
from .core.signals import Block as Block, SignalInfo as SignalInfo
from .core.task import Decision as Decision
from .decoders.model import Model as Model, load_model as load_model
from .scenarios.user_parts.paradigm import UserParadigm as UserParadigm
from .scenarios.user_parts.simulated_body import SimulatedBody as SimulatedBody

__version__: str
