"""The networks of `NetworkDecoder`, in PyTorch."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from torch import nn

from gaitloop.core.recording import Array

_FEATURE_MAPS = 32
_KERNEL_SIZE = 5
"""Samples."""


class _LastState(nn.Module):
    def __init__(self, recurrent: nn.Module) -> None:
        super().__init__()
        self.recurrent = recurrent

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return self.recurrent(windows.permute(2, 0, 1))[0][-1]


def build(name: str, shape: tuple[int, int], labels: int, settings: Any) -> nn.Module:
    """A network from shape (n_windows, n_channels, n_times) to scores, shape (n_windows, n_labels).

    Notes
    -----
    - cnn: two convolutions over time (32 maps, 5 samples, ReLU), max pooling by 2, and a dense layer with
      ReLU.
    - lstm, gru: one recurrent layer, of which the last state is used.
    - cnn-lstm: the convolutions and the pooling, then the LSTM.

    The dense or recurrent layer has ``settings.hidden`` units. Dropout and a linear layer follow it. The
    thesis gives the kinds of network and their training. The sizes of the convolutions are gaitloop's own.
    """
    (width, samples), hidden = shape, settings.hidden
    layers = []
    if name.startswith("cnn"):
        for inputs in (width, _FEATURE_MAPS):
            layers += [nn.Conv1d(inputs, _FEATURE_MAPS, _KERNEL_SIZE, padding="same"), nn.ReLU()]
        layers.append(nn.MaxPool1d(2))
        width = _FEATURE_MAPS
    if name == "cnn":
        layers += [nn.Flatten(), nn.Linear(width * (samples // 2), hidden), nn.ReLU()]
    else:
        layers.append(_LastState((nn.GRU if name == "gru" else nn.LSTM)(width, hidden)))
    return nn.Sequential(*layers, nn.Dropout(settings.dropout), nn.Linear(hidden, labels))


def train(
    make: Callable[[], nn.Module], windows: Array, labels: np.ndarray, settings: Any, seed: int
) -> dict[str, np.ndarray]:
    """Minimise the cross-entropy with Adam, on shuffled batches, and return the weights."""
    with _isolated(seed):
        module = make()
        optimiser = torch.optim.Adam(module.parameters(), settings.learning_rate, fused=True)
        inputs, targets = torch.tensor(windows, dtype=torch.float32), torch.tensor(labels)
        for _ in range(settings.epochs):
            for rows in torch.randperm(len(labels)).split(settings.batch):
                optimiser.zero_grad()
                nn.functional.cross_entropy(module(inputs[rows]), targets[rows]).backward()
                optimiser.step()
    return {name: values.numpy() for name, values in module.state_dict().items()}


def restore(make: Callable[[], nn.Module], weights: dict[str, np.ndarray]) -> nn.Module:
    """In double precision, so that a window's result does not depend on those it is batched with."""
    with _isolated(0):
        module = make()
    module.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    return module.double().eval()


def predict(module: nn.Module, windows: Array) -> Array:
    with torch.inference_mode():
        return module(torch.from_numpy(windows)).softmax(dim=1).numpy()


@contextmanager
def _isolated(seed: int) -> Iterator[None]:
    """Use one thread and this seed, and restore PyTorch's state afterwards."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)
