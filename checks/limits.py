"""The thresholds of the checks."""

from pydantic import Field

from gaitloop.core.settings import Settings


class Limits(Settings):
    alpha: float = Field(0.002, ge=0.0005, le=0.2)
    """The level of each test whose rejection fails a decoder."""
    above_chance_alpha: float = Field(0.01, ge=0.0001, le=0.2)
    """The level at which a decoder counts as better than chance."""
    retained: float = Field(0.5, ge=0, le=1)
    """The share of its lead over chance that a decoder must keep under a fault."""
    dip: float = Field(0.05, ge=0, le=1)
    """The balanced accuracy that may be lost when the signal grows."""
    visual_share: float = Field(0.5, ge=0, le=1)
    """The share of its lead over chance that a decoder may owe to the moving corridor."""
    false_positives_per_min: float = Field(4.0, gt=0)
    """Commands a minute during long rest."""
    walking_at_rest: float = Field(0.25, gt=0, le=1)
    """The share of long rest in which a state decoder may have the body walk."""
    stops: float = Field(0.8, gt=0, lt=1)
    """The share of rest periods in which a state decoder must stop the walking body."""
    emergency_stops: float = Field(0.5, gt=0, lt=1)
    """The share of obstacles for which the body must be stopped in time."""
    probability_tolerance: float = Field(1e-4, ge=0, le=1)
    """Probabilities this close are the same. It allows for single precision."""
    hop_share: float = Field(1.0, gt=0)
    """The share of a hop that the decoder may take for a hop of signal."""
    megabytes_per_hour: float = Field(20.0, gt=0)
    """The growth of memory that counts as flat."""
    examples: int = Field(10, ge=0, le=10_000)
    """Random cases for each check that draws them, beside its fixed ones."""
    search_seconds: float = Field(1.0, gt=0, le=86_400)
    """The time for one check's random cases. Shrinking a failure gets as much again."""
    play_seconds: float = Field(20.0, gt=0, le=86_400)
    """The time that the decoder may need for one recording. Past it, the check is skipped."""
    push_timeout: float = Field(10.0, gt=0, le=86_400)
    """Seconds after which a call of push or reset has hung."""
    fit_timeout: float = Field(60.0, gt=0, le=86_400)
    """The same for fit, and for importing the decoder."""
    gigabytes: float = Field(4.0, gt=0)
    """The memory at which the decoder's process is ended."""
