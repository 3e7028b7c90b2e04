"""skorch's estimators, and so braindecode's: their types of input, their training, and their weights."""

import inspect
import math
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.processes.torch_objects import is_network, is_torch_module, parts_of

_LOSSES_OF_FLOAT_LABELS = ("BCELoss", "BCEWithLogitsLoss")


def networks_in(estimator: Any) -> list[Any]:
    return [part for part in parts_of(estimator) if is_network(part)]


def cast_inputs(network: Any) -> None:
    """Make it cast windows and labels as they enter, since a step before it may give double precision.

    This is done through skorch's parameter `dataset`, which scikit-learn's `clone` keeps.
    """
    if isinstance(network.dataset, _CastDataset) or not callable(network.dataset):
        return
    loss = network.criterion if inspect.isclass(network.criterion) else type(network.criterion)
    has_float_labels = any(base.__name__ in _LOSSES_OF_FLOAT_LABELS for base in loss.__mro__)
    precision = _precision(network)
    network.dataset = _CastDataset(network.dataset, precision, precision if has_float_labels else "int64")


def tell_rate(estimator: Any, rate: float) -> None:
    """braindecode takes `sfreq` from MNE's epochs, and cannot from an array. Some of its models need it."""
    library = sys.modules.get("braindecode")
    if library and isinstance(estimator, library.EEGClassifier) and not estimator.initialized_:
        module = estimator.module
        module = library.models.util.models_dict.get(module) if isinstance(module, str) else module
        if inspect.isclass(module) and "sfreq" in inspect.signature(module).parameters:
            vars(estimator).setdefault("module__sfreq", rate)


def check_training(network: Any) -> None:
    """skorch carries on when the loss is not a number, or when there was no batch to train on."""
    if not network.history:
        return
    name, last = type(network).__name__, network.history[-1]
    if last.get("train_batch_count") == 0:
        warn(
            f"{name} was not trained, since it drops incomplete batches and has fewer windows than its "
            f"batch_size, {network.batch_size}. Give it a smaller batch_size, or more calibration data."
        )
    elif math.isnan(last.get("train_loss", 0)):
        is_nll = type(network.criterion_).__name__ == "NLLLoss"
        remedy = "If its module gives logits, use criterion=torch.nn.CrossEntropyLoss. If not, lower"
        raise GaitloopError(
            f"The training loss of {name} is not a number. "
            f"{remedy if is_nll else 'Lower'} its learning rate, or scale its input, which is in µV."
        )


@contextmanager
def interruptible() -> Iterator[None]:
    """skorch catches Ctrl-C and returns a half-trained network. Raise it again, so that none is scored."""
    handler, caught = signal.getsignal(signal.SIGINT), []
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def remember(*arguments: Any) -> None:
        try:
            handler(*arguments)
        except KeyboardInterrupt:
            caught.append(True)
            raise

    signal.signal(signal.SIGINT, remember)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            raise KeyboardInterrupt


def network_state(network: Any) -> dict[str, Any]:
    """Its weights, and the numbers that braindecode or a search chose for its module."""
    return {
        "numbers": _module_numbers(vars(network)),
        "classes": vars(network).get("classes_inferred_"),
        "weights": {name: module.state_dict() for name, module in _modules(network).items()},
    }


def restore_network(network: Any, state: dict[str, Any]) -> None:
    if not state["weights"]:
        return
    numbers = _module_numbers(state["numbers"])
    if not network.initialized_ or numbers != _module_numbers(vars(network)):
        vars(network).update(numbers)
        network.initialize()
    if state["classes"] is not None:
        network.classes_inferred_ = state["classes"]
    for name, module in _modules(network).items():
        module.load_state_dict(state["weights"][name])


@dataclass(frozen=True)
class _CastDataset:
    make: Callable[..., Any]
    window_type: str
    label_type: str

    def __call__(self, windows: Any, labels: Any = None, **options: Any) -> Any:
        if isinstance(windows, np.ndarray) and windows.dtype.kind == "f":
            windows = np.ascontiguousarray(windows, self.window_type)
        if isinstance(labels, np.ndarray) and labels.dtype.kind in "iu":
            labels = labels.astype(self.label_type)
        return self.make(windows, labels, **options)


def _precision(network: Any) -> str:
    """That of the module's weights. A class shows it only when it is built, which not all can be yet."""
    torch = sys.modules["torch"]
    dtype = torch.get_default_dtype()
    with suppress(Exception):
        module = vars(network).get("module_", network.module)
        module = module if is_torch_module(module) else module(**network.get_params_for("module"))
        dtype = next(module.parameters()).dtype
    return "float64" if dtype == torch.float64 else "float32"


def _modules(network: Any) -> dict[str, Any]:
    """skorch ends the names of the built ones with an underscore."""
    return {key: value for key, value in vars(network).items() if key[-1] == "_" and is_torch_module(value)}


def _module_numbers(attributes: dict[str, Any]) -> dict[str, Any]:
    return {
        key: value
        for key, value in attributes.items()
        if key.startswith("module__") and isinstance(value, int | float | np.number)
    }
