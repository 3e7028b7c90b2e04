"""Settings of everything that is not brain activity. Amplitudes are for active gel electrodes."""

from typing import Any, Literal, NamedTuple

from pydantic import Field, field_validator

from gaitloop.synth.settings.traits import Part, Seconds, Trait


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


class GaitArtifact(Part):
    """Motion of electrodes and cables, locked to the body's steps."""

    harmonics: Trait = Trait(mean=2.0, spread=0.5)
    """µV RMS of the stride's harmonics at a central electrode, at 2.5 km/h."""
    heel_strike: Trait = Trait(mean=4.0, spread=0.5)
    """µV of the ringing after a heel strike, at 2.5 km/h."""
    head_motion: Trait = Trait(mean=0.6, spread=0.5)
    """µV for each m/s² of the head's acceleration; it levels off at 1.5 m/s²."""
    speed_exponent: float = Field(default=1.6, ge=0, le=4)
    """The harmonics grow with this power of the speed."""
    rim_gain: float = Field(default=2.5, ge=0, le=20)
    """Factor at the cap's rim, against the vertex."""
    stride_jitter: float = Field(default=0.3, ge=0, le=1.5)
    """Standard deviation of the log size from stride to stride."""


class Jolt(Part):
    """The tug on the cap when the body is thrown about."""

    slip: Trait = Trait(mean=10.0, spread=0.5)
    """µV at a central electrode for a usual slip; collisions and falls scale from it."""
    turn: Trait = Trait(mean=5.0, spread=0.5)
    """µV at a central electrode for a turn of 90 degrees."""


class Emg(Part):
    """Muscles of the neck, jaw and forehead."""

    tone: Trait = Trait(mean=4.0, spread=0.5)
    """µV RMS over a resting muscle."""
    step_burst: Trait = Trait(mean=5.0, spread=0.4)
    """The neck's burst after a heel strike at 2.5 km/h, as a multiple of the tone."""
    startle_burst: float = Field(default=8.0, ge=0, le=1000)
    """The burst after a usual slip, as a multiple of the tone."""
    clench_burst: float = Field(default=10.0, ge=0, le=1000)
    """A clench of the jaw or a swallow, as a multiple of the tone."""
    clench_rate: float = Field(default=0.7, ge=0, le=60)
    """Clenches a minute."""
    task_gain: float = Field(default=1.0, gt=0, le=100)
    """Confound: factor on the tone while the person imagines, prepares or reacts."""
    turn_gain: float = Field(default=1.0, gt=0, le=100)
    """Confound: factor on the tone of the neck's side towards which a turn is being prepared."""


class Blinks(Part):
    """Blinks."""

    rate: Trait = Trait(mean=14.0, spread=0.3)
    """Blinks a minute."""
    amplitude: Trait = Trait(mean=140.0, spread=0.25)
    """µV at Fp1."""
    duration: Seconds = Seconds(mean=0.3, spread=0.15)
    """Seconds."""
    task_rate: float = Field(default=1.0, ge=0, le=20)
    """Confound: factor on the rate while the person imagines, prepares or reacts."""
    event_chance: float = Field(default=0.0, ge=0, le=1)
    """Confound: share of movements, obstacles and slips that come with a blink."""


class Saccades(Part):
    """Shifts of gaze."""

    rate: Trait = Trait(mean=40.0, spread=0.3)
    """Saccades a minute."""
    size: Trait = Trait(mean=0.06, spread=0.3)
    """Radians: standard deviation of the gaze about straight ahead."""
    amplitude: float = Field(default=500.0, ge=0, le=1e5)
    """µV a radian at the outer canthus."""
    task_rate: float = Field(default=1.0, ge=0, le=20)
    """Confound: factor on the rate while the person imagines, prepares or reacts."""
    task_gaze: float = Field(default=0.0, ge=-1, le=1)
    """Confound: radians by which the person looks down while they imagine, prepare or react."""
    turn_gaze: float = Field(default=0.0, ge=-1, le=1)
    """Confound: radians by which the person looks into a turn while preparing it."""


class Ecg(Part):
    """The heart's field."""

    rate: Trait = Trait(mean=70.0, spread=0.12)
    """Beats a minute at rest, kept from 20 to 240; walking adds 15 %."""
    amplitude: Trait = Trait(mean=4.0, spread=0.6)
    """µV of the R wave at the side of the head."""


class Mains(Part):
    """Hum, with its harmonics below half the sampling rate."""

    frequency: Literal[50, 60] = 50
    """Hz."""
    amplitude: Trait = Trait(mean=3.0, spread=0.7)
    """µV at a usual electrode."""


class Drift(Part):
    """Each electrode's own potential."""

    rms: float = Field(default=15.0, ge=0, le=1e5)
    """µV of wander over about a minute."""
    offset: float = Field(default=200.0, ge=0, le=1e6)
    """µV: standard deviation of the constant offsets. DC amplifiers show 10,000 or more."""


class Pops(Part):
    """Sudden steps at one electrode, which then decay."""

    rate: float = Field(default=0.01, ge=0, le=60)
    """Pops a minute at each electrode."""
    amplitude: float = Field(default=80.0, ge=0, le=1e6)
    """µV."""


class Amplifier(Part):
    """Noise, reference and range. `scale` acts on the noise."""

    noise: float = Field(default=0.06, ge=0, le=100)
    """µV/√Hz of white noise at each electrode."""
    reference: tuple[str, ...] = Field(default=("A1", "A2"), min_length=1, max_length=8)
    """Electrodes whose mean is the reference, or "average"."""
    clip: float = Field(default=400_000.0, gt=0)
    """µV at which the signal saturates, either way."""

    @field_validator("reference", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return value.replace(",", " ").split() if isinstance(value, str) else value
