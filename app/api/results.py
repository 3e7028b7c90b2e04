"""What a run or an evaluation gives back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Result:
    metrics: dict[str, Any] = field(repr=False)
    """The content of metrics.json."""
    info: dict[str, Any] = field(repr=False)
    """The content of run.json."""
    folder: Path | None = None

    @property
    def cut_short(self) -> str:
        """Why the run ended early, or nothing if it did not."""
        return self.info["reason"]
