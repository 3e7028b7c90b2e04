"""Four small networks for the potential after a slip (Barros Neto 2023). They need PyTorch."""

from types import ModuleType
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from gaitloop.core.errors import require
from gaitloop.core.recording import Array
from gaitloop.core.task import Task
from gaitloop.decoders.base import WindowDecoder
from gaitloop.decoders.epochs import LabelledEpochs
from gaitloop.decoders.preprocessing.cleaning import ChannelNames, CheckedBand, DecoderSettings
from gaitloop.decoders.preprocessing.ica import IcaSources
from gaitloop.decoders.preprocessing.steps import AverageReference, BandPass, Pick, Step

_SAMPLES_PER_CYCLE = 3
_MIN_POINTS = 4


class NetworkSettings(DecoderSettings, tag="NetworkSettings"):
    band: CheckedBand = (4, 30)
    """Hz."""
    channels: ChannelNames = ()
    """Without it, all. The study also tried [Fz, C3, Cz, C4, Pz], [Fz, Cz] and [Cz]."""
    input: Literal["channels", "ica"] = "channels"
    """Those channels, or their independent components."""
    hidden: int = Field(128, ge=1, le=1024)
    dropout: float = Field(0.5, ge=0, lt=1)
    learning_rate: float = Field(0.0005, gt=0, le=1)
    epochs: int = Field(100, ge=1, le=10_000)
    batch: int = Field(64, ge=1)


class NetworkDecoder(WindowDecoder):
    """A neural network that classifies the samples of a window, for the potential after a slip.

    Notes
    -----
    The steps and the defaults are those of [1]_, apart from step 3, which is gaitloop's own.

    1. A band-pass from 4 to 30 Hz, and the average reference.
    2. The chosen channels, or their independent components.
    3. Decimation to at least three samples per cycle of the band's upper edge, and division of each channel
       by its standard deviation in calibration.
    4. A network from `neural_networks.build`, with 128 hidden units and a dropout of 0.5, trained by Adam at
       0.0005 for 100 epochs.

    References
    ----------
    .. [1] R. N. Barros Neto. Decoding human movement intentions and postural reactions through brain signals.
       Master's dissertation, Universidade do Minho, 2023.
    """

    _schema = NetworkSettings
    _decimals = 6
    _name: ClassVar[str]
    _module: Any = None

    points_: np.ndarray
    """The samples of a window that remain after decimation."""
    std_: Array
    weights_: dict[str, np.ndarray]

    def __init__(self, task: Task, settings: NetworkSettings, seed: int = 0) -> None:
        super().__init__(task, settings, seed)
        self._backend()

    def steps(self) -> list[Step]:
        steps = [Pick(), BandPass(self.settings.band), AverageReference(), Pick(self.settings.channels)]
        return [*steps, IcaSources(self.seed)] if self.settings.input == "ica" else steps

    def learn(self, epochs: LabelledEpochs) -> None:
        stride = max(1, int(self.layout.rate / self.settings.band[1] / _SAMPLES_PER_CYCLE))
        count = max(_MIN_POINTS, self.n_times_ // stride)
        self.points_ = np.maximum(self.n_times_ - 1 - stride * np.arange(count)[::-1], 0)
        windows = self.extract(epochs, lambda windows: windows[..., self.points_])
        self.std_ = np.maximum(windows.std(axis=(0, 2)), 1e-6)[:, None]
        scaled = windows / self.std_
        self.weights_ = self._backend().train(self._build, scaled, epochs.labels, self.settings, self.seed)
        self._module = None

    def probabilities(self, windows: Array) -> Array:
        if self._module is None:
            self._module = self._backend().restore(self._build, self.weights_)
        return self._backend().predict(self._module, windows[..., self.points_] / self.std_)

    def _build(self) -> Any:
        shape = (len(self.std_), len(self.points_))
        return self._backend().build(self._name, shape, len(self.task.labels), self.settings)

    def _backend(self) -> ModuleType:
        require("torch", "deep", f"The decoder {self._name}")
        from gaitloop.decoders.classifiers import neural_networks

        return neural_networks


class CnnDecoder(NetworkDecoder, tag="cnn"):
    _name = "cnn"


class LstmDecoder(NetworkDecoder, tag="lstm"):
    _name = "lstm"


class GruDecoder(NetworkDecoder, tag="gru"):
    _name = "gru"


class CnnLstmDecoder(NetworkDecoder, tag="cnn-lstm"):
    _name = "cnn-lstm"
