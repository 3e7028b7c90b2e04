"""The results of checking a decoder."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from textwrap import fill
from typing import Any, Literal

CheckStatus = Literal["passed", "failed", "skipped"]

_WIDTH = 100


@dataclass(frozen=True)
class CheckResult:
    """The result of one check.

    Attributes
    ----------
    name : str
        The name of the check, such as ``"causal"``.
    status : {"passed", "failed", "skipped"}
        A check is skipped if it does not apply, or if its statistical test is undecided.
    detail : str
        What was measured, what went wrong, or why the check was skipped.
    group : str
        ``"contract"``, ``"robustness"``, ``"validity"`` or ``"closed loop"``.
    task : str
        The name of the task that was checked.
    meaning : str
        Of a failure: what it would do to a session.
    case : dict | None
        Of a failure: the smallest input found that shows it, if the check has an input to shrink.
    replay : str
        Of a failure: the shell command that repeats it. If the decoder or the subject was given as an object,
        it is a Python call, in which that object is named ``decoder`` or ``subject``.
    expected : bool
        Whether the check was marked as an expected failure.

    Examples
    --------
    >>> from gaitloop.checks import CheckResult
    >>> result = CheckResult("mains", "failed", "It lost its accuracy.", "robustness", "turn", expected=True)
    >>> result.ok
    True
    >>> print(result)
    failed as expected mains: It lost its accuracy.
    """

    name: str
    status: CheckStatus
    detail: str
    group: str
    task: str
    meaning: str = ""
    case: dict[str, Any] | None = None
    replay: str = ""
    expected: bool = False

    @property
    def ok(self) -> bool:
        """bool: Whether the check passed, was skipped, or failed as expected."""
        return self.status != "failed" or self.expected

    @property
    def _outcome(self) -> str:
        return "failed as expected" if self.status == "failed" and self.expected else self.status

    def __str__(self) -> str:
        status = self._outcome
        lines = [
            _wrapped(
                f"{status if self.ok else 'FAILED':<8}{' ' * (len(status) > 7)}{self.name}: {self.detail}"
            )
        ]
        if not self.ok:
            lines.append(_wrapped(f"{'':8}In a session: {self.meaning}"))
            if self.case:
                case = ", ".join(f"{key}={value}" for key, value in self.case.items())
                lines.append(_wrapped(f"{'':8}Smallest case: {case}"))
            lines.append(f"{'':8}Replay: {self.replay}")
        return "\n".join(lines)


@dataclass(frozen=True, repr=False)
class CheckReport:
    """What `check_decoder` returns. It is true if no check failed, apart from expected failures.

    Iterating gives each `CheckResult`. ``report[key]`` takes an index, a check's name, or in a scenario of
    several tasks ``"TASK:NAME"``. Printing it shows every result.

    Attributes
    ----------
    results : sequence of CheckResult
        In the order of the checks.
    basis : sequence of str
        Sentences on what the synthetic subject rests on: which parts are fitted, and which assumed.

    Examples
    --------
    >>> from gaitloop.checks import CheckReport, CheckResult
    >>> report = CheckReport([CheckResult("mains", "failed", "It lost its accuracy.", "robustness", "turn")])
    >>> bool(report), report["mains"].status
    (False, 'failed')
    >>> report.summary()
    '1 failed, on synthetic data. Failed: mains'
    """

    results: Sequence[CheckResult]
    basis: Sequence[str] = ()

    @property
    def failures(self) -> list[CheckResult]:
        """list of CheckResult: The checks that failed, and were not expected to."""
        return [result for result in self.results if not result.ok]

    def __bool__(self) -> bool:
        return not self.failures

    def __iter__(self) -> Iterator[CheckResult]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, key: str | int) -> CheckResult:
        """By index, by name, or in a scenario of several tasks by `TASK:NAME`."""
        if isinstance(key, int):
            return self.results[key]
        found = [result for result in self if key in (result.name, f"{result.task}:{result.name}")]
        if len(found) != 1:
            raise KeyError(f"{key} names {len(found)} results")
        return found[0]

    def summary(self) -> str:
        """Summarise the report in one line.

        Returns
        -------
        str
            The number of results of each status, and the names of the failures.
        """
        counts = Counter(result._outcome for result in self)
        order = ("passed", "failed", "failed as expected", "skipped")
        names = ", ".join(dict.fromkeys(result.name for result in self.failures))
        counted = ", ".join(f"{counts[status]} {status}" for status in order if counts[status])
        return f"{counted or 'No checks ran'}, on synthetic data." + (f" Failed: {names}" if names else "")

    def __repr__(self) -> str:
        lines, heading = [], ""
        for result in self:
            if (title := f"{result.task}: {result.group}") != heading:
                heading = title
                lines += ["", heading]
            lines.append(str(result))
        if self.basis:
            lines += ["", "What the subject rests on", *(_wrapped(f"{'':8}{text}") for text in self.basis)]
        return "\n".join([*lines, "", self.summary()]).lstrip("\n")


def _wrapped(text: str) -> str:
    return fill(text, _WIDTH, subsequent_indent=" " * 10, break_long_words=False, break_on_hyphens=False)
