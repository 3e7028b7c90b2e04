"""Properties that a decoder should have before it meets a person. docs/testing-decoders.md is the manual."""

from typing import TYPE_CHECKING

from gaitloop.core.lazy import lazy_names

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
    "blocks": "Chunking",
    "faults": "SignalFault",
    "parametrizing": "parametrize_with_checks",
    "results": "CheckReport CheckResult",
    "suite": "check_decoder",
}

# The decoder's process imports this package too, and has no use for the simulator.
__getattr__ = lazy_names(__name__, _HOMES)
