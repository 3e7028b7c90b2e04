"""Properties that a decoder should have before it meets a person. docs/testing-decoders.md is the manual."""

from typing import TYPE_CHECKING

from gaitloop.core.lazy import lazy_names

if TYPE_CHECKING:
    from gaitloop.checks.chunking import Chunking
    from gaitloop.checks.pytest_checks import parametrize_with_checks
    from gaitloop.checks.results import CheckReport, CheckResult
    from gaitloop.checks.signal_faults import SignalFault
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
    "chunking": "Chunking",
    "signal_faults": "SignalFault",
    "pytest_checks": "parametrize_with_checks",
    "results": "CheckReport CheckResult",
    "suite": "check_decoder",
}

# The decoder's process imports this package too, and has no use for the simulator.
__getattr__ = lazy_names(__name__, _HOMES)
