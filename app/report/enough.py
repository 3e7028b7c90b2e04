"""How much a chart needs. With less, it would show noise as if it were a finding."""

from dataclasses import dataclass

from gaitloop.report.formatting import counted

FEWEST_FOR_SCORES = 10
"""Events for a confusion matrix, a curve of scores or a histogram. One event then moves a rate by a tenth."""
FEWEST_FOR_MEANS = 5
"""Events or strides for a mean of a signal or of a time."""
FEWEST_PEOPLE = 3
"""Subjects, twins or sessions for a chart that shows each of them beside their mean."""


@dataclass(frozen=True)
class Need:
    """What a chart needs, and what there is. `which` follows the noun, as in `of each label`."""

    fewest: int
    found: int
    noun: str = "event"
    which: str = ""

    @property
    def is_met(self) -> bool:
        return self.found >= self.fewest

    def __str__(self) -> str:
        needed = f"{counted(self.fewest, self.noun)} {self.which}".rstrip()
        return f"Needs {needed}; found {self.found:,}."
