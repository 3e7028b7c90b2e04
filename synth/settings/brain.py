"""Settings of the signals that come from the brain.

An amplitude is measured where the source is strongest on the scalp, against linked ears and unfiltered. A
loss of power is measured at the source; at the scalp, other activity makes it smaller.
"""

from pydantic import Field

from gaitloop.synth.settings.traits import (
    ComponentSettings,
    EffectSize,
    Exponent,
    LogSd,
    PowerLoss,
    Share,
    ShortTime,
    Trait,
)


class BackgroundActivity(ComponentSettings):
    """Ongoing activity with a 1/f spectrum, on three spatial scales. Amplitudes are RMS from 1 to 40 Hz."""

    common: Trait = Trait(mean=18.5, spread=0.18)
    """µV common to all electrodes, against linked ears. An average reference removes most of it."""
    widespread: Trait = Trait(mean=12.0, spread=0.15)
    """µV between Fz and Pz, from sources as large as a lobe."""
    local: EffectSize = EffectSize(mean=3.5, spread=0.2)
    """µV at Cz from small patches of cortex. No spatial filter removes it, so it limits every decoder."""
    private: Trait = Trait(mean=0.04, spread=0.8)
    """Additional power that is independent at each electrode, as a share of the local power."""
    slope: Exponent = Exponent(mean=1.25, spread=0.1)
    """Exponent of the 1/f spectrum of the local and the widespread activity."""
    common_slope: Exponent = Exponent(mean=1.9, spread=0.06)
    """The same for the common activity."""
    knee: float = Field(2.0, ge=0.2, le=10)
    """Hz below which the spectrum is flat."""
    waxing: LogSd = LogSd(mean=0.32, spread=0.2)
    """Slow amplitude modulation: standard deviation of the log amplitude."""


class Rhythm(ComponentSettings):
    """An oscillation with a slowly changing amplitude."""

    peak: Trait
    """Hz: centre frequency."""
    bandwidth: float = Field(ge=0.2, le=100)
    """Hz between the half-power points."""
    rms: Trait
    """µV RMS of each source at rest."""
    waxing: LogSd = LogSd(mean=0.38, spread=0.3)
    """Slow amplitude modulation: standard deviation of the log amplitude."""


class MotorRhythm(Rhythm):
    """A sensorimotor rhythm. Its amplitude determines how well ERD can be decoded."""

    rms: EffectSize
    """µV RMS of each source at rest."""


class TaskResponse(ComponentSettings):
    """A task signal that varies from trial to trial."""

    chance: Share = 0.95
    """Share of trials in which it occurs."""
    size_jitter: float = Field(0.3, ge=0, le=2)
    """Standard deviation of its log amplitude across trials."""
    latency_jitter: float = Field(0.1, ge=0, le=0.5)
    """Seconds: standard deviation of its latency across trials."""


class ImageryErd(TaskResponse):
    """Desynchronisation (ERD) over the foot area during gait imagery, and the beta rebound after it."""

    mu_erd: PowerLoss = PowerLoss(mean=0.76, spread=0.2)
    """Share of the foot area's mu power that is lost."""
    beta_erd: PowerLoss = PowerLoss(mean=0.82, spread=0.2)
    """Share of the foot area's beta power that is lost."""
    rebound: EffectSize = EffectSize(mean=1.0, spread=0.6)
    """Beta power gained about 1 s after imagery ends, as a share of that at rest."""
    lateral_share: Share = 0.65
    """Desynchronisation of the hand areas, as a share of the foot area's in dB."""


class PreparationErd(TaskResponse):
    """Desynchronisation (ERD) before a gait start or a turn. Values for a turn are those at 90 degrees."""

    start_erd: PowerLoss = PowerLoss(mean=0.6, spread=0.35)
    """Share of the foot area's mu and beta power that is lost before a gait start."""
    turn_erd: PowerLoss = PowerLoss(mean=0.82, spread=0.25)
    """The same before a turn."""
    lateral_erd: PowerLoss = PowerLoss(mean=0.85, spread=0.25)
    """Share of the contralateral hand area's mu and beta power that is lost before a turn."""
    right_erd: PowerLoss = PowerLoss(mean=0.55, spread=0.25)
    """The same for the right hemisphere's hand area, before a turn to either side."""
    alpha_erd: PowerLoss = PowerLoss(mean=0.78, spread=0.25)
    """Share of the posterior alpha power that is lost before a turn."""
    lateral_alpha_erd: PowerLoss = PowerLoss(mean=0.78, spread=0.25)
    """Share of it that is lost in addition over the contralateral hemisphere."""
    angle_exponent: float = Field(2.0, ge=0, le=4)
    """Exponent with which the loss in dB grows with a turn's angle, up to 90 degrees."""


class MovementPotential(TaskResponse):
    """The movement-related cortical potential (MRCP) before a gait start or a turn."""

    start_amplitude: EffectSize = EffectSize(mean=17.0, spread=0.3)
    """µV of the negative peak at a gait start."""
    turn_amplitude: EffectSize = EffectSize(mean=17.0, spread=0.35)
    """µV of the negative peak at a turn of 90 degrees."""
    lateral_amplitude: EffectSize = EffectSize(mean=10.0, spread=0.35)
    """µV of additional contralateral negativity in the last second before such a turn."""
    angle_exponent: float = Field(1.0, ge=0, le=4)
    """Exponent with which both grow with a turn's angle, up to 90 degrees."""
    peak_latency: float = Field(0.06, ge=-0.5, le=0.5)
    """Seconds from the movement's onset to the negative peak."""


class PerturbationPotential(TaskResponse):
    """The perturbation-evoked potential (PEP) after a slip: P1, N1, P2 and N2."""

    amplitude: EffectSize = EffectSize(mean=13.0, spread=0.2)
    """µV of N1 for a slip of size 1 at 2.5 km/h."""
    latency: ShortTime = ShortTime(mean=0.15, spread=0.04)
    """Seconds from the slip to N1 at 2.5 km/h."""
    size_exponent: float = Field(0.5, ge=0, le=3)
    """Exponent with which the amplitude grows with the slip's size."""
    expectation: Share = 0.3
    """Share of the amplitude that is lost right after another slip. The loss has a time constant of 10 s."""


class FixedPotential(TaskResponse):
    """A potential of fixed shape."""

    amplitude: EffectSize
    """µV of the largest peak."""
    delay: float = Field(0.0, ge=0, le=1)
    """Seconds of additional latency, compared with healthy adults."""
    late_share: Share = 0.0
    """Share of trials with a further delay of 0.15 to 0.6 s."""


class WalkingModulation(ComponentSettings):
    """The effect of walking on the rhythms."""

    erd: PowerLoss = PowerLoss(mean=0.4, spread=0.3)
    """Share of the foot area's mu and beta power that is lost while the legs move."""
    phase_modulation: EffectSize = EffectSize(mean=1.0, spread=0.4)
    """dB by which low gamma power rises and falls with each step."""
