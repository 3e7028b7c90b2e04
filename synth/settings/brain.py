"""Settings of the signals that come from the brain.

An amplitude holds at the point of the scalp where the source is strongest, against linked ears, unfiltered.
A loss of power holds at the source; other activity dilutes it at the scalp.
"""

from pydantic import Field

from gaitloop.synth.settings.traits import Depth, Effect, Fall, Part, Seconds, Slope, Trait


class Background(Part):
    """Ongoing activity with a 1/f spectrum, on three scales. Sizes are RMS from 1 to 40 Hz."""

    common: Trait = Trait(mean=18.5, spread=0.18)
    """µV that the whole scalp shares against the ears. An average reference removes most of it."""
    widespread: Trait = Trait(mean=12.0, spread=0.15)
    """µV between Fz and Pz from sources that span a lobe."""
    local: Effect = Effect(mean=3.5, spread=0.2)
    """µV at Cz from small patches of cortex. No spatial filter removes it, so it limits every decoder."""
    private: Trait = Trait(mean=0.04, spread=0.8)
    """Further power that each electrode alone sees, as a share of the local power."""
    slope: Slope = Slope(mean=1.25, spread=0.1)
    """Exponent of the fall of local and widespread power with frequency."""
    common_slope: Slope = Slope(mean=1.9, spread=0.06)
    """The same for the common power."""
    knee: float = Field(default=2.0, ge=0.2, le=10)
    """Hz below which the spectrum is flat."""
    waxing: Depth = Depth(mean=0.32, spread=0.2)
    """Standard deviation of the log amplitude over seconds."""


class Rhythm(Part):
    """An oscillation that waxes and wanes."""

    peak: Trait
    """Hz."""
    bandwidth: float = Field(ge=0.2, le=100)
    """Hz between the half-power points."""
    rms: Trait
    """µV of each source at rest."""
    waxing: Depth = Depth(mean=0.38, spread=0.3)
    """Standard deviation of the log amplitude over seconds."""


class MotorRhythm(Rhythm):
    """A rhythm whose size decides how well its changes can be read."""

    rms: Effect
    """µV of each source at rest."""


class Response(Part):
    """A task signal that varies from trial to trial."""

    chance: float = Field(default=0.95, ge=0, le=1)
    """Share of trials in which it occurs."""
    size_jitter: float = Field(default=0.3, ge=0, le=2)
    """Standard deviation of its log size over trials."""
    latency_jitter: float = Field(default=0.1, ge=0, le=0.5)
    """Seconds: standard deviation of its latency over trials."""


class Imagery(Response):
    """Desynchronisation (ERD) over the foot area during gait imagery, and the beta rebound after it."""

    mu_erd: Fall = Fall(mean=0.76, spread=0.2)
    """Share of the foot area's mu power that is lost."""
    beta_erd: Fall = Fall(mean=0.82, spread=0.2)
    """Share of the foot area's beta power that is lost."""
    rebound: Effect = Effect(mean=1.0, spread=0.6)
    """Beta power gained about 1 s after imagery ends, as a share of that at rest."""
    lateral_share: float = Field(default=0.65, ge=0, le=1)
    """Desynchronisation of the hand areas, as a share of the foot area's in dB."""


class Preparation(Response):
    """Desynchronisation before a gait start or a turn. The sizes for a turn are those at 90 degrees."""

    start_erd: Fall = Fall(mean=0.6, spread=0.35)
    """Share of the foot area's mu and beta power that is lost before a gait start."""
    turn_erd: Fall = Fall(mean=0.82, spread=0.25)
    """The same before a turn."""
    lateral_erd: Fall = Fall(mean=0.85, spread=0.25)
    """Share of the power that is lost before a turn, over the opposite hemisphere."""
    right_erd: Fall = Fall(mean=0.55, spread=0.25)
    """Share of the power that is lost over the right hemisphere before a turn to either side."""
    alpha_erd: Fall = Fall(mean=0.78, spread=0.25)
    """Share of the posterior alpha power that is lost as attention goes to the way ahead, before a turn."""
    lateral_alpha_erd: Fall = Fall(mean=0.78, spread=0.25)
    """Share that is lost besides over the hemisphere opposite to the turn."""
    angle_exponent: float = Field(default=2.0, ge=0, le=4)
    """The loss in dB grows with this power of a turn's angle, up to 90 degrees."""


class Mrcp(Response):
    """The movement-related cortical potential before a gait start or a turn."""

    start_amplitude: Effect = Effect(mean=17.0, spread=0.3)
    """µV of the negative peak at a gait start."""
    turn_amplitude: Effect = Effect(mean=17.0, spread=0.35)
    """µV of the negative peak at a turn of 90 degrees."""
    lateral_amplitude: Effect = Effect(mean=10.0, spread=0.35)
    """µV of further negativity over the hemisphere opposite to such a turn, in its last second."""
    angle_exponent: float = Field(default=1.0, ge=0, le=4)
    """Both grow with this power of a turn's angle, up to 90 degrees."""
    peak_latency: float = Field(default=0.06, ge=-0.5, le=0.5)
    """Seconds from the movement's onset to the negative peak."""


class Pep(Response):
    """The perturbation-evoked potential after a slip: P1, N1, P2 and N2."""

    amplitude: Effect = Effect(mean=13.0, spread=0.2)
    """µV of N1 for a usual slip at 2.5 km/h."""
    latency: Seconds = Seconds(mean=0.15, spread=0.04)
    """Seconds from the slip to N1 at 2.5 km/h."""
    size_exponent: float = Field(default=0.5, ge=0, le=3)
    """The amplitude grows with this power of the slip's size."""
    expectation: float = Field(default=0.3, ge=0, le=1)
    """Share of the amplitude that is lost when a slip follows another at once; it wears off in about 10 s."""


class Wave(Response):
    """A potential of fixed shape."""

    amplitude: Effect
    """µV of the largest peak."""
    delay: float = Field(default=0.0, ge=0, le=1)
    """Seconds by which it comes later than in healthy adults."""
    late_share: float = Field(default=0.0, ge=0, le=1)
    """Share of trials in which it comes a further 0.15 to 0.6 s late."""


class Walking(Part):
    """What walking itself does to the rhythms."""

    erd: Fall = Fall(mean=0.4, spread=0.3)
    """Share of the foot area's mu and beta power that is lost while the legs move."""
    phase_modulation: Effect = Effect(mean=1.0, spread=0.4)
    """dB by which the low gamma source's power swings either way with each step."""
