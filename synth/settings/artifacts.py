"""Settings of everything that is not brain activity. Amplitudes are for active gel electrodes."""

from typing import Any, Literal, NamedTuple

from pydantic import Field, field_validator

from gaitloop.synth.settings.fitted import FITTED
from gaitloop.synth.settings.traits import (
    ComponentSettings,
    EffectSize,
    Exponent,
    LogSd,
    Share,
    ShortTime,
    Trait,
)


class ElectrodeKind(NamedTuple):
    """Factors on the artifacts that arise at the electrode."""

    motion: float
    mains: float
    drift: float
    pops: float
    noise: float


ELECTRODE_KINDS = {
    "active": ElectrodeKind(motion=1, mains=1, drift=1, pops=1, noise=1),
    "passive": ElectrodeKind(motion=4, mains=4, drift=1.5, pops=2, noise=1.5),
    "dry": ElectrodeKind(motion=8, mains=8, drift=5, pops=8, noise=4),
}


class GaitArtifact(ComponentSettings):
    """Motion of electrodes and cables, locked to the body's steps."""

    harmonics: Trait = Trait(mean=2.0, spread=0.5)
    """µV RMS of the stride's harmonics at a central electrode, at 2.5 km/h."""
    heel_strike: Trait = Trait(mean=4.0, spread=0.5)
    """µV of the damped oscillation after a heel strike, at 2.5 km/h."""
    head_motion: Trait = Trait(mean=0.6, spread=0.5)
    """µV per m/s² of head acceleration; it saturates at 1.5 m/s²."""
    speed_exponent: float = Field(1.6, ge=0, le=4)
    """Exponent with which the harmonics grow with the walking speed."""
    rim_gain: float = Field(2.5, ge=0, le=20)
    """Amplitude at the edge of the cap, relative to the vertex."""
    stride_jitter: float = Field(0.3, ge=0, le=1.5)
    """Standard deviation of the log amplitude across strides."""


class Jolt(ComponentSettings):
    """The motion artifact of a slip, a collision, a fall or a turn."""

    slip: Trait = Trait(mean=10.0, spread=0.5)
    """µV at a central electrode for a slip of size 1. Collisions and falls are scaled from it."""
    turn: Trait = Trait(mean=5.0, spread=0.5)
    """µV at a central electrode for a turn of 90 degrees."""


class Emg(ComponentSettings):
    """Muscles of the neck, jaw and forehead."""

    tone: Trait = Trait.fitted("emg.tone", spread=0.5)
    """µV RMS over a muscle at rest: the tone."""
    scalp_tone: Trait = Trait.fitted("emg.scalp_tone")
    """µV RMS over each of the thin muscles under the cap's rim, which have a tone and no bursts."""
    frown: Trait = Trait.fitted("emg.frown", spread=0.7)
    """Factor on the tone of those on the forehead."""
    step_burst: Trait = Trait(mean=5.0, spread=0.4)
    """The neck's burst after a heel strike at 2.5 km/h, as a multiple of the tone."""
    startle_burst: float = Field(8.0, ge=0, le=1000)
    """The burst after a slip of size 1, as a multiple of the tone."""
    clench_burst: float = Field(10.0, ge=0, le=1000)
    """A clench of the jaw or a swallow, as a multiple of the tone."""
    clench_rate: float = Field(0.7, ge=0, le=60)
    """Clenches per minute."""
    task_gain: float = Field(1.0, gt=0, le=100)
    """Confound: factor on the tone while the person imagines, prepares or reacts."""
    turn_gain: float = Field(1.0, gt=0, le=100)
    """Confound: factor on the tone of the neck on the side of an intended turn."""


class Blinks(ComponentSettings):
    """Eye blinks."""

    rate: Trait = Trait.fitted("blinks.rate", spread=0.5)
    """Blinks per minute."""
    amplitude: Trait = Trait.fitted("blinks.amplitude", spread=0.4)
    """µV at Fp1."""
    duration: ShortTime = ShortTime.fitted("blinks.duration", spread=0.15)
    """Seconds that a blink lasts."""
    reach: float = Field(FITTED["blinks.reach"], ge=0.01, le=0.2)
    """Metres from the eyes within which blinks and saccades fall to 1/e."""
    task_rate: float = Field(1.0, ge=0, le=20)
    """Confound: factor on the rate while the person imagines, prepares or reacts."""
    event_chance: Share = 0.0
    """Confound: share of movements, obstacles and slips that come with a blink."""


class Saccades(ComponentSettings):
    """Shifts of gaze."""

    rate: Trait = Trait(mean=40.0, spread=0.3)
    """Saccades per minute."""
    size: Trait = Trait.fitted("saccades.size", spread=0.5)
    """Radians: standard deviation of the horizontal gaze angle; half of it for the vertical angle."""
    amplitude: float = Field(500.0, ge=0, le=1e5)
    """µV per radian at the outer canthus."""
    task_rate: float = Field(1.0, ge=0, le=20)
    """Confound: factor on the rate while the person imagines, prepares or reacts."""
    task_gaze: float = Field(0.0, ge=-1, le=1)
    """Confound: radians by which the person looks down while they imagine, prepare or react."""
    turn_gaze: float = Field(0.0, ge=-1, le=1)
    """Confound: radians by which the person looks into a turn while preparing it."""


class Ecg(ComponentSettings):
    """The cardiac artifact."""

    rate: Trait = Trait(mean=70.0, spread=0.12)
    """Beats per minute at rest, limited to 20 to 240; walking adds 15 %."""
    amplitude: Trait = Trait(mean=4.0, spread=0.6)
    """µV of the R wave at the side of the head."""


class LineNoise(ComponentSettings):
    """Power-line noise, with its harmonics below half the sampling rate."""

    frequency: Literal[50, 60] = 50
    """Hz."""
    amplitude: Trait = Trait(mean=3.0, spread=0.7)
    """µV at a typical electrode."""


class ElectrodeDrift(ComponentSettings):
    """The offset and slow drift of each electrode."""

    rms: float = Field(15.0, ge=0, le=1e5)
    """µV RMS of the drift, which has a time constant of 60 s."""
    offset: float = Field(200.0, ge=0, le=1e6)
    """µV: standard deviation of the constant offsets. DC amplifiers show 10,000 or more."""


class ContactNoise(ComponentSettings):
    """Noise with a 1/f spectrum from the skin under each electrode. No spatial filter removes it."""

    rms: EffectSize = EffectSize.fitted("contact.rms")
    """µV RMS from 1 to 40 Hz at a median electrode near the vertex."""
    slope: Exponent = Exponent.fitted("contact.slope", spread=0.2)
    """Exponent of its spectrum."""
    rim_gain: float = Field(FITTED["contact.rim_gain"], ge=0.1, le=20)
    """Amplitude at the edge of the cap, relative to the vertex."""
    scatter: LogSd = LogSd.fitted("contact.scatter", spread=0.3)
    """Standard deviation of the log amplitude across electrodes."""
    reach: Trait = Trait.fitted("contact.reach", spread=0.4)
    """Metres within which it spreads through the skin and the gel, before it falls to 1/e."""
    waxing: LogSd = LogSd.fitted("contact.waxing", spread=0.5)
    """Slow amplitude modulation: standard deviation of the log amplitude."""


class ElectrodePops(ComponentSettings):
    """Sudden steps at one electrode, which then decay."""

    rate: float = Field(0.01, ge=0, le=60)
    """Pops per minute at each electrode."""
    amplitude: float = Field(80.0, ge=0, le=1e6)
    """µV: mean size of a step."""


class AmplifierSettings(ComponentSettings):
    """The amplifier's noise, reference and range. `scale` applies to the noise."""

    noise: float = Field(FITTED["amplifier.noise"], ge=0, le=100)
    """µV/√Hz of white noise at each electrode."""
    reference: tuple[str, ...] = Field(("A1", "A2"), min_length=1, max_length=8)
    """Electrodes whose mean is the reference, or "average"."""
    clip: float = Field(400_000.0, gt=0)
    """µV, positive or negative, at which the signal saturates."""

    @field_validator("reference", mode="before")
    @classmethod
    def _split_names(cls, value: Any) -> Any:
        return value.replace(",", " ").split() if isinstance(value, str) else value
