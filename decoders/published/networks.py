"""Four small networks for the potential after a slip (Barros Neto 2023). They need PyTorch."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from gaitloop.core.errors import require
from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Task
from gaitloop.decoders.base import WindowDecoder
from gaitloop.decoders.epochs import Examples
from gaitloop.decoders.preprocessing.cleaning import ChannelNames, CheckedBand, DecoderSettings
from gaitloop.decoders.preprocessing.ica import Components
from gaitloop.decoders.preprocessing.steps import AverageReference, BandPass, Pick, Step

_SAMPLES_A_CYCLE = 3
_FEWEST_POINTS = 4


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


class Network(WindowDecoder):
    """Windows are thinned to three samples a cycle of the band's upper edge, and scaled to unit variance."""

    _schema = NetworkSettings
    _decimals = 6
    _name: ClassVar[str]
    _module: Any = None

    points: np.ndarray
    spread: Array
    weights: dict[str, np.ndarray]

    def __init__(self, task: Task, settings: NetworkSettings, seed: int = 0) -> None:
        super().__init__(task, settings, seed)
        self._layers()

    def steps(self) -> list[Step]:
        steps = [Pick(), BandPass(self.settings.band), AverageReference(), Pick(self.settings.channels)]
        return [*steps, Components(self.seed)] if self.settings.input == "ica" else steps

    def learn(self, recordings: Sequence[Recording], found: Examples) -> None:
        stride = max(1, int(self.chain.layout.rate / self.settings.band[1] / _SAMPLES_A_CYCLE))
        count = max(_FEWEST_POINTS, self.length // stride)
        self.points = np.maximum(self.length - 1 - stride * np.arange(count)[::-1], 0)
        windows = self.gather(recordings, found, lambda windows: windows[..., self.points])
        self.spread = np.maximum(windows.std(axis=(0, 2)), 1e-6)[:, None]
        self.weights = self._layers().train(
            self._build, windows / self.spread, found.labels, self.settings, self.seed
        )
        self._module = None

    def probabilities(self, windows: Array) -> Array:
        if self._module is None:
            self._module = self._layers().restore(self._build, self.weights)
        return self._layers().predict(self._module, windows[..., self.points] / self.spread)

    def _build(self) -> Any:
        shape = (len(self.spread), len(self.points))
        return self._layers().build(self._name, shape, len(self.task.labels), self.settings)

    def _layers(self) -> ModuleType:
        require("torch", "deep", f"The decoder {self._name}")
        from gaitloop.decoders.classifiers import neural_networks

        return neural_networks


class Cnn(Network, tag="Cnn"):
    _name = "cnn"


class Lstm(Network, tag="Lstm"):
    _name = "lstm"


class Gru(Network, tag="Gru"):
    _name = "gru"


class CnnLstm(Network, tag="CnnLstm"):
    _name = "cnn-lstm"
