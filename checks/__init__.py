"""Properties that a decoder should have before it meets a person. docs/testing-decoders.md is the manual."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gaitloop.checks.blocks import Chunking
    from gaitloop.checks.faults import SignalFault
    from gaitloop.checks.parametrizing import parametrize_with_checks
    from gaitloop.checks.results import CheckReport, CheckResult
    from gaitloop.checks.suite import check_decoder

__all__ = [
    "CheckReport",
    "CheckResult",
    "Chunking",
    "SignalFault",
    "check_decoder",
    "parametrize_with_checks",
]

_HOMES = {
    "CheckReport": "results",
    "CheckResult": "results",
    "Chunking": "blocks",
    "SignalFault": "faults",
    "check_decoder": "suite",
    "parametrize_with_checks": "parametrizing",
}


def __getattr__(name: str) -> Any:
    # The decoder's process imports this package too, and has no use for the simulator.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
