"""Settings of the signals that come from the brain.

An amplitude is measured where the source is strongest on the scalp, against linked ears and unfiltered. A
loss of power is measured at the source; at the scalp, other activity makes it smaller.
"""

from pydantic import Field

from gaitloop.synth.settings.fitted import FITTED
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

    common: Trait = Trait.fitted("background.common")
    """µV common to all electrodes, against linked ears. An average reference removes most of it."""
    widespread: Trait = Trait.fitted("background.widespread")
    """µV between Fz and Pz, from sources as large as a lobe."""
    local: EffectSize = EffectSize.fitted("background.local")
    """µV at Cz from small patches of cortex. No spatial filter removes it, so it limits every decoder."""
    private: Trait = Trait(mean=0.04, spread=0.8)
    """Additional power that is independent at each electrode, as a share of the local power."""
    slope: Exponent = Exponent.fitted("background.slope")
    """Exponent of the 1/f spectrum of the local and the widespread activity."""
    common_slope: Exponent = Exponent.fitted("background.common_slope", spread=0.1)
    """The same for the common activity."""
    knee: float = Field(2.0, ge=0.2, le=10)
    """Hz below which the spectrum is flat."""
    waxing: LogSd = LogSd.fitted("background.waxing", spread=0.3)
    """Slow amplitude modulation: standard deviation of the log amplitude."""
    slow: Trait = Trait.fitted("background.slow", spread=0.5)
    """µV of each of ten wide sources whose power falls as 1/f², and so lies mostly in the delta band."""
    alpha_peak: Trait = Trait.fitted("background.alpha_peak", spread=0.7)
    """Amplitude that all of the cortex adds at the person's alpha frequency, as a share of the 1/f part."""
    beta_peak: Trait = Trait.fitted("background.beta_peak", spread=0.7)
    """The same at the person's beta frequency."""
    unevenness: float = Field(FITTED["background.unevenness"], ge=0, le=1)
    """Standard deviation of the log amplitude across a person's regions of cortex."""
    frontal: float = Field(FITTED["background.frontal"], ge=0.1, le=10)
    """Factor on the amplitude of the frontal pole."""
    temporal: float = Field(FITTED["background.temporal"], ge=0.1, le=10)
    """The same for the temporal lobes."""
    occipital: float = Field(FITTED["background.occipital"], ge=0.1, le=10)
    """The same for the occipital pole."""
    dome: float = Field(FITTED["background.dome"], ge=0.1, le=10)
    """Exponent on the pattern of the common activity. Above 1, it falls off sooner towards the ears."""
    lean: Trait = Trait.fitted("background.lean", spread=0.15)
    """Factor on the common activity at the left ear's side, and its inverse at the right ear's."""
    gain_scatter: float = Field(FITTED["background.gain_scatter"], ge=0, le=1)
    """Standard deviation of the log amplitude across electrodes, as from an uneven skull."""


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
    network: float = Field(1.0, ge=0, le=10)
    """Factor on its further sources: premotor and parietal for mu and beta, posterior for the others."""
    diffuse: Trait = Trait(mean=1.0, spread=0.4)
    """Amplitude of the further source that covers the whole scalp, as a multiple of `rms`."""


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
    """What gait imagery does: desynchronisation (ERD), the beta rebound, and changes in eyes and muscles."""

    mu_erd: PowerLoss = PowerLoss.fitted("imagery.mu_erd", spread=0.5)
    """Share of the foot area's mu power that is lost."""
    beta_erd: PowerLoss = PowerLoss.fitted("imagery.beta_erd", spread=0.4)
    """Share of the foot area's beta power that is lost."""
    rebound: EffectSize = EffectSize(mean=0.5, spread=0.6)
    """Beta power gained about 1 s after imagery ends, as a share of that at rest."""
    lateral_share: Share = 0.8
    """Desynchronisation of the hand areas, as a share of the foot area's in dB."""
    network_share: float = Field(1.0, ge=0, le=3)
    """The same for the premotor and parietal areas."""
    patchiness: float = Field(0.8, ge=0, le=3)
    """Standard deviation of the ERD across a person's sources, as a share of its mean. Some gain power."""
    posterior_erd: PowerLoss = PowerLoss.fitted("imagery.posterior_erd", spread=0.4)
    """Share of the posterior rhythms' power that is lost to attention, whatever the person sees."""
    blink_hold: PowerLoss = PowerLoss.fitted("imagery.blink_hold", spread=0.6)
    """Confound: share of blinks and saccades that are held back, and chance of a blink when imagery ends."""
    tone_change: EffectSize = EffectSize.fitted("imagery.tone_change", spread=0.6)
    """Confound: standard deviation of the change in log amplitude across muscles. Some tense, some relax."""


class Vision(TaskResponse):
    """What seeing does. `chance` and the jitters apply to the potential after a cue."""

    cue_amplitude: EffectSize = EffectSize.fitted("vision.cue_amplitude", spread=0.5)
    """µV of the largest peak that a cue evokes."""
    flow_erd: PowerLoss = PowerLoss.fitted("vision.flow_erd", spread=0.4)
    """Share of the posterior rhythms' power that is lost while the corridor moves, whoever moves it."""
    patchiness: float = Field(0.8, ge=0, le=3)
    """Standard deviation of that loss across a person's sources, as a share of its mean."""


class PreparationErd(TaskResponse):
    """Desynchronisation (ERD) before a gait start or a turn. At a source, the losses add up in dB."""

    start_erd: PowerLoss = PowerLoss(mean=0.6, spread=0.35)
    """Share of the foot area's mu and beta power that is lost before a gait start."""
    imagery_share: Share = 0.87
    """The person's ERD of imagery, at each of its sources, that comes before a turn, as a share in dB."""
    turn_erd: PowerLoss = PowerLoss(mean=0.0, spread=0.25)
    """Share of the foot area's mu and beta power that is lost in addition before a turn."""
    lateral_erd: PowerLoss = PowerLoss(mean=0.1, spread=0.25)
    """The same for the contralateral hand area."""
    right_erd: PowerLoss = PowerLoss(mean=0.0, spread=0.25)
    """The same for the right hemisphere's hand area, before a turn to either side."""
    alpha_erd: PowerLoss = PowerLoss(mean=0.25, spread=0.25)
    """Share of the posterior alpha power that is lost in addition before a turn."""
    lateral_alpha_erd: PowerLoss = PowerLoss(mean=0.2, spread=0.25)
    """Share of it that is lost in addition over the contralateral hemisphere."""
    angle_exponent: float = Field(0.0, ge=0, le=4)
    """Exponent with which the loss in dB grows with a turn's angle, up to 90 degrees. 0 treats all alike."""


class MovementPotential(TaskResponse):
    """The movement-related cortical potential (MRCP) before a gait start or a turn."""

    start_amplitude: EffectSize = EffectSize(mean=17.0, spread=0.3)
    """µV of the negative peak at a gait start."""
    turn_amplitude: EffectSize = EffectSize(mean=8.5, spread=0.35)
    """µV of the negative peak at a turn."""
    lateral_amplitude: EffectSize = EffectSize(mean=5.0, spread=0.35)
    """µV of additional contralateral negativity in the last second before a turn."""
    angle_exponent: float = Field(0.0, ge=0, le=4)
    """Exponent with which both grow with a turn's angle, up to 90 degrees. 0 treats all alike."""
    peak_latency: float = Field(0.06, ge=-0.5, le=0.5)
    """Seconds from the movement's onset to the negative peak."""


class PerturbationPotential(TaskResponse):
    """The perturbation-evoked potential (PEP) after a slip: P1, N1, P2 and N2."""

    amplitude: EffectSize = EffectSize(mean=60.0, spread=0.2)
    """µV of N1 for a slip of size 1 at 2.5 km/h. It is fitted to a decoding accuracy on this background."""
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
    outlier_chance: Share = 0.0
    """Chance that the first trial also has a large slow wave. It falls to 1/e over 20 trials."""
    outlier_size: float = Field(4.5, ge=0, le=100)
    """The peak of that wave, as a multiple of `amplitude`."""


class WalkingModulation(ComponentSettings):
    """The effect of walking on the rhythms."""

    erd: PowerLoss = PowerLoss(mean=0.4, spread=0.3)
    """Share of the foot area's mu and beta power that is lost while the legs move."""
    phase_modulation: EffectSize = EffectSize(mean=1.0, spread=0.4)
    """dB by which low gamma power rises and falls with each step."""
