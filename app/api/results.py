"""What a run or an evaluation gives back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Result:
    """The outcome of `run`, `evaluate`, `demo` or `train`.

    Parameters
    ----------
    metrics : dict
        The content of metrics.json. The headline scores are at the top, and ``metrics["tasks"]`` has each
        task's scores with their counts, 95 % intervals and chance levels. Times are in seconds.
    info : dict
        The content of run.json: the settings, the source and the libraries' versions.
    folder : Path | None
        Where the results were written, if anywhere.

    Examples
    --------
    >>> import gaitloop
    >>> result = gaitloop.run("obstacle", decoder="oracle", body="kinematic", duration=20)
    >>> result.metrics["tasks"]["obstacle"]["scores"]["true_positive_rate"]["value"], result.cut_short
    (1.0, '')
    """

    metrics: dict[str, Any] = field(repr=False)
    info: dict[str, Any] = field(repr=False)
    folder: Path | None = None

    @property
    def cut_short(self) -> str:
        """Why the run ended early, or an empty string if it did not."""
        return self.info["reason"]
