"""What checking a decoder gives."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from textwrap import fill
from typing import Any, Literal

Status = Literal["passed", "failed", "skipped"]

_WIDTH = 100


@dataclass(frozen=True)
class CheckResult:
    name: str
    status: Status
    detail: str
    """What was measured, what went wrong, or why the check was skipped."""
    group: str
    task: str
    meaning: str = ""
    """Of a failure: what it would do to a session."""
    case: dict[str, Any] | None = None
    """Of a failure: the smallest input found that shows it, if the check has an input to shrink."""
    replay: str = ""
    """Of a failure: the command, or for a decoder given as an object the call, that repeats it."""
    expected: bool = False
    """Whether the check was marked as an expected failure."""

    @property
    def ok(self) -> bool:
        return self.status != "failed" or self.expected

    def __str__(self) -> str:
        status = "failed as expected" if self.status == "failed" and self.expected else self.status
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
    """The results in the order of the checks. It is true if no check failed, expected failures aside."""

    results: Sequence[CheckResult]

    @property
    def failures(self) -> list[CheckResult]:
        return [result for result in self.results if not result.ok]

    def __bool__(self) -> bool:
        return not self.failures

    def __iter__(self) -> Iterator[CheckResult]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, key: str | int) -> CheckResult:
        """By place, by name, or in a scenario of several tasks by `TASK:NAME`."""
        if isinstance(key, int):
            return self.results[key]
        found = [result for result in self if key in (result.name, f"{result.task}:{result.name}")]
        if len(found) != 1:
            raise KeyError(f"{key} names {len(found)} results")
        return found[0]

    def summary(self) -> str:
        counts = Counter(
            "failed as expected" if result.status == "failed" and result.expected else result.status
            for result in self
        )
        order = ("passed", "failed", "failed as expected", "skipped")
        names = ", ".join(dict.fromkeys(result.name for result in self.failures))
        counted = ", ".join(f"{counts[status]} {status}" for status in order if counts[status])
        return f"{counted or 'No checks ran'}, on synthetic data." + (f" Failed: {names}" if names else "")

    def __repr__(self) -> str:
        lines, heading = [], ""
        for result in self:
            if (own := f"{result.task}: {result.group}") != heading:
                heading = own
                lines += ["", heading]
            lines.append(str(result))
        return "\n".join([*lines, "", self.summary()]).lstrip("\n")


def _wrapped(text: str) -> str:
    return fill(text, _WIDTH, subsequent_indent=" " * 10, break_long_words=False, break_on_hyphens=False)
