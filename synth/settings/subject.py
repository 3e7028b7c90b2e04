"""Every parameter of the synthetic subject. The defaults describe the whole population."""

from typing import Literal

from pydantic import Field

from gaitloop.synth.settings import artifacts as artifact, brain
from gaitloop.synth.settings.fitted import FITTED
from gaitloop.synth.settings.traits import (
    ComponentSettings,
    EffectSize,
    LogSd,
    SettingsGroup,
    Share,
    ShortTime,
    Trait,
)

RHYTHMS = ("theta", "alpha", "mu", "low_beta", "beta", "gamma")


class HeadSettings(SettingsGroup):
    """The head model, and the position of the cap."""

    forward: str = ""
    """Path of an MNE forward solution (-fwd.fif) to use in place of the sphere."""
    source_scatter: float = Field(0.006, ge=0, le=0.03)
    """Metres: standard deviation of a source's position across people, along each axis."""
    source_tilt: float = Field(0.2, ge=0, le=1.5)
    """Radians: standard deviation of a source's orientation across people."""
    cap_forward: float = Field(0.0, ge=-0.05, le=0.05)
    """Metres by which the cap sits too far forwards."""
    cap_left: float = Field(0.0, ge=-0.05, le=0.05)
    """Metres by which the cap sits too far to the left."""
    conduction: EffectSize = EffectSize.fitted("head.conduction", mean=1.0)
    """Factor on every brain signal at the scalp, as from a thin or a thick skull."""


class BehaviourSettings(SettingsGroup):
    """Timing, attention and fatigue."""

    cue_reaction: ShortTime = ShortTime(mean=0.4, spread=0.2)
    """Seconds from a cue until the person follows it."""
    obstacle_reaction: ShortTime = ShortTime(mean=0.75, spread=0.12)
    """Seconds from an obstacle until the body reacts."""
    reaction_jitter: float = Field(0.18, ge=0, le=1)
    """Standard deviation of the log reaction time across trials."""
    miss_chance: Share = 0.02
    """Share of obstacles that an attentive person misses."""
    preparation: float = Field(1.8, ge=0.2, le=2)
    """Seconds for which a movement is intended before it begins."""
    self_paced_wait: float = Field(1.0, ge=0, le=60)
    """Seconds: mean wait before a self-paced movement, in addition to the minimum of 2.5 s."""
    lapse_rate: Trait = Trait(mean=0.5, spread=0.6)
    """Lapses of attention per minute."""
    lapse_duration: float = Field(2.5, ge=0.1, le=600)
    """Seconds: mean length of a lapse."""
    fatigue: Share = 0.25
    """Share of the task signals that is lost at full fatigue, which also raises alpha, blinks and lapses."""
    fatigue_time: float = Field(2400.0, ge=1)
    """Seconds: time constant of fatigue."""
    feedback_load: Share = 0.2
    """Share of the voluntary task signals that is lost to watching feedback, from the first command on."""
    distraction: Share = 0.4
    """Share of the task signals that is lost after a wrong command."""
    distraction_time: float = Field(4.0, ge=0, le=600)
    """Seconds for which a wrong command distracts."""


class SessionChange(SettingsGroup):
    """Change between calibration (session 0) and later sessions, and between days."""

    session_drift: float = Field(0.3, ge=0, le=3)
    """Change of each trait in a later session, as a share of its spread across people."""
    day_drift: float = Field(0.45, ge=0, le=3)
    """The same on a later day."""
    session_cap_shift: float = Field(0.002, ge=0, le=0.02)
    """Metres: standard deviation of the cap's shift in a later session, along each axis."""
    day_cap_shift: float = Field(0.005, ge=0, le=0.02)
    """The same on a later day, when the cap is put on again."""


class ImuSettings(ComponentSettings):
    """Errors of the inertial sensors. With `scale` at 0 they are perfect."""

    tilt: float = Field(0.1, ge=0, le=1)
    """Radians: standard deviation of the mounting's tilt about each axis."""
    acceleration_bias: float = Field(0.04, ge=0, le=10)
    """m/s²: standard deviation of the accelerometers' constant bias."""
    acceleration_noise: float = Field(0.02, ge=0, le=10)
    """m/s²: standard deviation of the accelerometers' noise in each sample."""
    gyroscope_bias: float = Field(0.004, ge=0, le=1)
    """rad/s: standard deviation of the gyroscopes' constant bias."""
    gyroscope_noise: float = Field(0.005, ge=0, le=1)
    """rad/s: standard deviation of the gyroscopes' noise in each sample."""
    heading_drift: float = Field(0.0003, ge=0, le=1)
    """rad/s: standard deviation of the drift of the reported orientation about the vertical."""


class SubjectSettings(SettingsGroup):
    """The parameters of a population, from which a seed draws one synthetic person.

    The settings cannot be modified; `load_subject` returns a copy with changes. The defaults are those of
    the preset ``"population"``. ``gaitloop.show("population")`` lists every key of every group with its
    unit. A parameter that differs between people has a ``mean`` and a ``spread``, which is its standard
    deviation as a share of the mean.

    Parameters
    ----------
    task_scale : float, default 1.0
        Factor on every task-related brain signal, from 0 to 100. It scales a change of power in dB.
    artifact_scale : float, default 1.0
        Factor on every artifact except the amplifier's noise, from 0 to 1,000.
    slip_artifacts : bool, default True
        If False, a slip leaves nothing in the EEG but the brain's response: no jolt, startle, blink, head
        motion or change of the steps. The IMUs still show it.
    effect_spread : float, default 1.0
        Factor on how much task signals and sensorimotor rhythms differ between people, from 0 to 3.
    no_rhythm_share : float, default 0.15
        Share of people whose mu and beta rhythms are weak and show little ERD, from 0 to 1.
    electrodes : {"active", "passive", "dry"}, default "active"
        The type of electrode, which scales the artifacts that arise at it.
    twin : str, default ""
        The path of a twin file. Give it to `load_subject`, which also sets the other values that it needs.
    reactivity : float | dict, optional
        Factor on the ERD of imagery and of vision, in dB. Its spread makes good and poor performers.
    head, behaviour, sessions : dict, optional
        The head model and the cap; timing and attention; changes between sessions and days.
    background, theta, alpha, mu, low_beta, beta, gamma : dict, optional
        Resting activity.
    imagery, vision, preparation, mrcp, pep, obstacle, errp, walking : dict, optional
        Task-related brain signals.
    gait, jolt, emg, blinks, saccades, ecg, mains, drift, contact, pops, amplifier : dict, optional
        Artifacts, and the amplifier.
    imu : dict, optional
        Errors of the inertial sensors.

    Attributes
    ----------
    task_scale, artifact_scale, ..., imu
        Each parameter is also an attribute, as is each key of a group: ``settings.mu.peak.mean``.

    Examples
    --------
    >>> from gaitloop.synth import SubjectSettings
    >>> settings = SubjectSettings(task_scale=1.5, mu={"peak": 9.5})
    >>> settings.task_scale, settings.mu.peak.mean
    (1.5, 9.5)
    """

    task_scale: float = Field(1.0, ge=0, le=100)
    """Factor on every task-related brain signal; it scales a change of power in dB."""
    artifact_scale: float = Field(1.0, ge=0, le=1000)
    """Factor on every artifact except the amplifier's noise."""
    slip_artifacts: bool = True
    """If false, a slip leaves only the brain's response in the EEG: no jolt, startle or motion artifact."""
    effect_spread: float = Field(1.0, ge=0, le=3)
    """Factor on how much people differ in the size of their task signals and sensorimotor rhythms."""
    no_rhythm_share: Share = 0.15
    """Share of people whose mu and beta rhythms are weak and show little ERD."""
    electrodes: Literal["active", "passive", "dry"] = "active"
    """The kind of electrode: "active" (gel), "passive" (gel) or "dry"."""
    reactivity: EffectSize = EffectSize.fitted("reactivity", mean=1.0)
    """Factor on the ERD of imagery and of vision, in dB. Its spread makes good and poor performers."""

    twin: str = ""
    """Path of a twin file, whose fitted parts replace the population's. `load_subject` sets it."""

    head: HeadSettings = HeadSettings()
    behaviour: BehaviourSettings = BehaviourSettings()
    sessions: SessionChange = SessionChange()

    background: brain.BackgroundActivity = brain.BackgroundActivity()
    theta: brain.Rhythm = brain.Rhythm(
        peak=Trait(mean=6.0, spread=0.1), bandwidth=3.0, rms=Trait.fitted("theta.rms", spread=0.4)
    )
    """The frontal midline rhythm, and posterior theta."""
    alpha: brain.Rhythm = brain.Rhythm(
        peak=Trait(mean=10.3, spread=0.09),
        bandwidth=2.5,
        rms=Trait.fitted("alpha.rms"),
        diffuse=Trait.fitted("alpha.diffuse", spread=0.4),
        waxing=LogSd.fitted("alpha.waxing", spread=0.3),
    )
    """The occipital and parietal rhythm."""
    mu: brain.MotorRhythm = brain.MotorRhythm(
        peak=Trait(mean=11.0, spread=0.08),
        bandwidth=3.5,
        rms=EffectSize.fitted("mu.rms", spread=0.4),
        network=FITTED["mu.network"],
        diffuse=Trait.fitted("mu.diffuse", spread=0.4),
        waxing=LogSd(mean=0.3, spread=0.3),
    )
    """The mu rhythm of the foot and hand areas, and of premotor and parietal cortex."""
    low_beta: brain.Rhythm = brain.Rhythm(
        peak=Trait(mean=17.0, spread=0.12),
        bandwidth=9.0,
        rms=Trait.fitted("low_beta.rms", spread=0.3),
        diffuse=Trait.fitted("low_beta.diffuse", spread=0.4),
        waxing=LogSd(mean=0.25, spread=0.2),
    )
    """The beta rhythm of the visual cortex."""
    beta: brain.MotorRhythm = brain.MotorRhythm(
        peak=Trait(mean=21.0, spread=0.12),
        bandwidth=12.0,
        rms=EffectSize.fitted("beta.rms", spread=0.3),
        network=FITTED["beta.network"],
        diffuse=Trait.fitted("beta.diffuse", spread=0.4),
        waxing=LogSd.fitted("beta.waxing", spread=0.2),
    )
    """The beta rhythm of the same areas as mu."""
    gamma: brain.Rhythm = brain.Rhythm(
        peak=Trait(mean=32.0, spread=0.05),
        bandwidth=14.0,
        rms=Trait(mean=1.5, spread=0.3),
        waxing=LogSd(mean=0.2, spread=0.2),
    )
    """The foot area's low gamma, which follows the gait phase."""

    imagery: brain.ImageryErd = brain.ImageryErd(chance=0.98, size_jitter=0.3)
    vision: brain.Vision = brain.Vision(chance=1.0, latency_jitter=0.01)
    preparation: brain.PreparationErd = brain.PreparationErd(chance=0.98, size_jitter=0.2)
    mrcp: brain.MovementPotential = brain.MovementPotential()
    pep: brain.PerturbationPotential = brain.PerturbationPotential(latency_jitter=0.01, chance=0.98)
    obstacle: brain.FixedPotential = brain.FixedPotential(
        amplitude=EffectSize(mean=23.0, spread=0.25), chance=0.97, latency_jitter=0.03, late_share=0.05
    )
    """The slow biphasic potential after an obstacle: fronto-central, and inverted at parietal sites."""
    errp: brain.FixedPotential = brain.FixedPotential(
        amplitude=EffectSize(mean=6.0, spread=0.35), latency_jitter=0.025, chance=0.85
    )
    """The error-related potential (ErrP) after a wrong command."""
    walking: brain.WalkingModulation = brain.WalkingModulation()

    gait: artifact.GaitArtifact = artifact.GaitArtifact()
    jolt: artifact.Jolt = artifact.Jolt()
    emg: artifact.Emg = artifact.Emg()
    blinks: artifact.Blinks = artifact.Blinks()
    saccades: artifact.Saccades = artifact.Saccades()
    ecg: artifact.Ecg = artifact.Ecg()
    mains: artifact.LineNoise = artifact.LineNoise()
    drift: artifact.ElectrodeDrift = artifact.ElectrodeDrift()
    contact: artifact.ContactNoise = artifact.ContactNoise()
    pops: artifact.ElectrodePops = artifact.ElectrodePops()
    amplifier: artifact.AmplifierSettings = artifact.AmplifierSettings()
    imu: ImuSettings = ImuSettings()
