from . import strategies as strategies
from .chunking import Chunking as Chunking
from .pytest_checks import parametrize_with_checks as parametrize_with_checks
from .results import CheckReport as CheckReport, CheckResult as CheckResult
from .signal_faults import SignalFault as SignalFault
from .suite import check_decoder as check_decoder
