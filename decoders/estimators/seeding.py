"""Seeding the global generators that users' libraries draw from, and restoring them afterwards."""

import random
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

import numpy as np

from gaitloop.core.seeds import generator


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed Python, NumPy and PyTorch. PyTorch gets one thread, since its sums depend on their number."""
    number = _number(seed, "classifier")
    python_state, numpy_state = random.getstate(), np.random.get_state(legacy=False)  # noqa: NPY002
    random.seed(number)
    np.random.seed(number)  # noqa: NPY002
    try:
        with _once_torch_is_imported(lambda torch: _seeded_on_one_thread(torch, number)):
            yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


def seeded_weights(seed: int) -> AbstractContextManager[None]:
    """Seed the first weights of the modules that a user's file or function makes, unless it seeds them."""
    return _once_torch_is_imported(lambda torch: _seeded_by_default(torch, _number(seed, "weights")))


def _number(seed: int, purpose: str) -> int:
    return int(generator(seed, purpose).integers(2**32))


@contextmanager
def _seeded_on_one_thread(torch: Any, number: int) -> Iterator[None]:
    threads, gpus = torch.get_num_threads(), torch.cuda.device_count() if torch.cuda.is_available() else 0
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=range(gpus)):
            torch.default_generator.manual_seed(number)
            if gpus:
                torch.cuda.manual_seed_all(number)
            yield
    finally:
        torch.set_num_threads(threads)


@contextmanager
def _seeded_by_default(torch: Any, number: int) -> Iterator[None]:
    state = torch.get_rng_state()
    torch.default_generator.manual_seed(number)
    try:
        yield
    finally:
        if torch.initial_seed() == number:
            torch.set_rng_state(state)


@contextmanager
def _once_torch_is_imported(context: Callable[[Any], AbstractContextManager[None]]) -> Iterator[None]:
    """Enter `context` now, or when the block imports PyTorch. Importing it here would cost seconds."""
    with ExitStack() as stack:
        if torch := sys.modules.get("torch"):
            stack.enter_context(context(torch))
        else:
            finder = _TorchFinder(lambda torch: stack.enter_context(context(torch)))
            sys.meta_path.insert(0, finder)
            stack.callback(sys.meta_path.remove, finder)
        yield


class _TorchFinder:
    """Finds PyTorch as Python does, and calls back when it has been imported."""

    def __init__(self, on_import: Callable[[ModuleType], Any]) -> None:
        self._on_import = on_import

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec: Any = PathFinder.find_spec(name) if name == "torch" else None
        if spec is None or not spec.has_location:
            return None
        execute = spec.loader.exec_module

        def execute_and_call_back(module: ModuleType) -> None:
            del spec.loader.exec_module
            execute(module)
            if self in sys.meta_path:
                self._on_import(module)

        spec.loader.exec_module = execute_and_call_back
        return spec
