"""The networks in PyTorch. The thesis gives their kinds and training; the convolutions' sizes are ours."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from torch import nn

from gaitloop.core.recording import Array

_MAPS, _KERNEL = 32, 5


class _LastState(nn.Module):
    def __init__(self, recurrent: nn.Module) -> None:
        super().__init__()
        self.recurrent = recurrent

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return self.recurrent(windows.permute(2, 0, 1))[0][-1]


def build(name: str, shape: tuple[int, int], labels: int, settings: Any) -> nn.Module:
    """From (windows, channels, samples) to a score for each label."""
    (width, samples), hidden = shape, settings.hidden
    layers = []
    if name.startswith("cnn"):
        for inputs in (width, _MAPS):
            layers += [nn.Conv1d(inputs, _MAPS, _KERNEL, padding="same"), nn.ReLU()]
        layers.append(nn.MaxPool1d(2))
        width = _MAPS
    if name == "cnn":
        layers += [nn.Flatten(), nn.Linear(width * (samples // 2), hidden), nn.ReLU()]
    else:
        layers.append(_LastState((nn.GRU if name == "gru" else nn.LSTM)(width, hidden)))
    return nn.Sequential(*layers, nn.Dropout(settings.dropout), nn.Linear(hidden, labels))


def train(
    make: Callable[[], nn.Module], windows: Array, labels: np.ndarray, settings: Any, seed: int
) -> dict[str, np.ndarray]:
    with _apart(seed):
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
    """In double precision, so that a window's answer does not depend on those it is batched with."""
    with _apart(0):
        module = make()
    module.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    return module.double().eval()


def predict(module: nn.Module, windows: Array) -> Array:
    with torch.inference_mode():
        return module(torch.from_numpy(windows)).softmax(dim=1).numpy()


@contextmanager
def _apart(seed: int) -> Iterator[None]:
    """One thread and a seed of our own, with PyTorch left as the user had it."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)
