"""Every parameter of the synthetic subject. The defaults describe the whole population."""

from typing import Literal

from pydantic import Field

from gaitloop.synth.settings import artifacts as artifact, brain
from gaitloop.synth.settings.traits import Depth, Effect, Group, Part, Seconds, Trait


class HeadSettings(Group):
    """Where the sources and the electrodes lie."""

    forward: str = ""
    """Path of an MNE forward solution (-fwd.fif) to use in place of the sphere."""
    source_scatter: float = Field(default=0.006, ge=0, le=0.03)
    """Metres: standard deviation of a source's position over people, along each axis."""
    source_tilt: float = Field(default=0.2, ge=0, le=1.5)
    """Radians: standard deviation of a source's direction over people."""
    cap_forward: float = Field(default=0.0, ge=-0.05, le=0.05)
    """Metres by which the cap sits too far forwards."""
    cap_left: float = Field(default=0.0, ge=-0.05, le=0.05)
    """Metres by which the cap sits too far to the left."""


class Behaviour(Group):
    """Timing, attention and fatigue."""

    cue_reaction: Seconds = Seconds(mean=0.4, spread=0.2)
    """Seconds from a cue until the person follows it."""
    obstacle_reaction: Seconds = Seconds(mean=0.75, spread=0.12)
    """Seconds from an obstacle until the body reacts."""
    reaction_jitter: float = Field(default=0.18, ge=0, le=1)
    """Standard deviation of the log reaction time over trials."""
    miss_chance: float = Field(default=0.02, ge=0, le=1)
    """Share of obstacles that an attentive person misses."""
    preparation: float = Field(default=1.8, ge=0.2, le=2)
    """Seconds for which a movement is intended before it begins."""
    self_paced_wait: float = Field(default=1.0, ge=0, le=60)
    """Seconds: mean wait before a self-paced movement, beyond the 2.5 s that it takes at least."""
    lapse_rate: Trait = Trait(mean=0.5, spread=0.6)
    """Lapses of attention a minute."""
    lapse_duration: float = Field(default=2.5, ge=0.1, le=600)
    """Seconds: mean length of a lapse."""
    fatigue: float = Field(default=0.25, ge=0, le=1)
    """Share of the task signals that a wholly tired person loses; alpha, blinks and lapses grow with it."""
    fatigue_time: float = Field(default=2400.0, ge=1)
    """Seconds: time constant of tiring."""
    feedback_load: float = Field(default=0.2, ge=0, le=1)
    """Share of the voluntary task signals that is lost to watching the decoder, from its first command on."""
    distraction: float = Field(default=0.4, ge=0, le=1)
    """Share of the task signals that is lost after a wrong command."""
    distraction_time: float = Field(default=4.0, ge=0, le=600)
    """Seconds for which a wrong command distracts."""


class Sessions(Group):
    """Change between calibration (session 0) and later sessions, and between days."""

    session_drift: float = Field(default=0.3, ge=0, le=3)
    """Change of each trait in a later session, as a share of its spread over people."""
    day_drift: float = Field(default=0.45, ge=0, le=3)
    """The same on a later day."""
    session_cap_shift: float = Field(default=0.002, ge=0, le=0.02)
    """Metres: standard deviation of the cap's slip by a later session, along each axis."""
    day_cap_shift: float = Field(default=0.005, ge=0, le=0.02)
    """The same for putting the cap on again on a later day."""


class ImuSettings(Part):
    """Errors of the inertial sensors. With `scale` at 0 they are perfect."""

    tilt: float = Field(default=0.1, ge=0, le=1)
    """Radians: standard deviation of the mounting's tilt about each axis."""
    acceleration_bias: float = Field(default=0.04, ge=0, le=10)
    """m/s²."""
    acceleration_noise: float = Field(default=0.02, ge=0, le=10)
    """m/s² in each sample."""
    gyroscope_bias: float = Field(default=0.004, ge=0, le=1)
    """rad/s."""
    gyroscope_noise: float = Field(default=0.005, ge=0, le=1)
    """rad/s in each sample."""
    heading_drift: float = Field(default=0.0003, ge=0, le=1)
    """rad/s by which the reported orientation creeps about the vertical."""


class SubjectSettings(Group):
    """A population, from which a seed draws one person."""

    task_scale: float = Field(default=1.0, ge=0, le=100)
    """Factor on every task-related brain signal; on a change of power it acts in dB."""
    artifact_scale: float = Field(default=1.0, ge=0, le=1000)
    """Factor on every artifact but the amplifier's noise."""
    effect_spread: float = Field(default=1.0, ge=0, le=3)
    """Factor on how much people differ in the size of their task signals and sensorimotor rhythms."""
    no_rhythm_share: float = Field(default=0.15, ge=0, le=1)
    """Share of people whose mu and beta rhythms are faint and hardly react."""
    electrodes: Literal["active", "passive", "dry"] = "active"
    """The kind of electrode: "active" (gel), "passive" (gel) or "dry"."""

    head: HeadSettings = HeadSettings()
    behaviour: Behaviour = Behaviour()
    sessions: Sessions = Sessions()

    background: brain.Background = brain.Background()
    theta: brain.Rhythm = brain.Rhythm(
        peak=Trait(mean=6.0, spread=0.1), bandwidth=3.0, rms=Trait(mean=5.0, spread=0.4)
    )
    """The frontal midline rhythm."""
    alpha: brain.Rhythm = brain.Rhythm(
        peak=Trait(mean=10.3, spread=0.09),
        bandwidth=2.0,
        rms=Trait(mean=10.5, spread=0.35),
    )
    """The occipital and parietal rhythm."""
    mu: brain.MotorRhythm = brain.MotorRhythm(
        peak=Trait(mean=11.0, spread=0.08),
        bandwidth=3.5,
        rms=Effect(mean=8.0, spread=0.3),
        waxing=Depth(mean=0.3, spread=0.3),
    )
    """The mu rhythm of the foot area and both hand areas."""
    beta: brain.MotorRhythm = brain.MotorRhythm(
        peak=Trait(mean=20.0, spread=0.1),
        bandwidth=10.0,
        rms=Effect(mean=7.5, spread=0.25),
        waxing=Depth(mean=0.16, spread=0.2),
    )
    """The beta rhythm of the same areas."""
    gamma: brain.Rhythm = brain.Rhythm(
        peak=Trait(mean=32.0, spread=0.05),
        bandwidth=14.0,
        rms=Trait(mean=1.5, spread=0.3),
        waxing=Depth(mean=0.2, spread=0.2),
    )
    """The foot area's low gamma, which follows the gait phase."""

    imagery: brain.Imagery = brain.Imagery(chance=0.98, size_jitter=0.2)
    preparation: brain.Preparation = brain.Preparation(chance=0.98, size_jitter=0.2)
    mrcp: brain.Mrcp = brain.Mrcp()
    pep: brain.Pep = brain.Pep(latency_jitter=0.01, chance=0.98)
    obstacle: brain.Wave = brain.Wave(
        amplitude=Effect(mean=23.0, spread=0.25), chance=0.97, latency_jitter=0.03, late_share=0.05
    )
    """The slow biphasic potential after an obstacle appears: fronto-central, and reversed further back."""
    errp: brain.Wave = brain.Wave(amplitude=Effect(mean=6.0, spread=0.35), latency_jitter=0.025, chance=0.85)
    """The error potential after a wrong command."""
    walking: brain.Walking = brain.Walking()

    gait: artifact.GaitArtifact = artifact.GaitArtifact()
    jolt: artifact.Jolt = artifact.Jolt()
    emg: artifact.Emg = artifact.Emg()
    blinks: artifact.Blinks = artifact.Blinks()
    saccades: artifact.Saccades = artifact.Saccades()
    ecg: artifact.Ecg = artifact.Ecg()
    mains: artifact.Mains = artifact.Mains()
    drift: artifact.Drift = artifact.Drift()
    pops: artifact.Pops = artifact.Pops()
    amplifier: artifact.Amplifier = artifact.Amplifier()
    imu: ImuSettings = ImuSettings()
