"""The synthetic subject: a person who reacts to the loop, and the amplifier and IMUs that they wear."""

from collections.abc import Iterator, Sequence
from math import isfinite

import numpy as np
from numba import njit

from gaitloop.core.body import BodyState, Command
from gaitloop.core.channels import EOG_CHANNELS
from gaitloop.core.errors import GaitloopError
from gaitloop.core.presentation import Stimulus
from gaitloop.core.recording import Array, Recording
from gaitloop.core.signals import Block, SignalInfo, samples_before
from gaitloop.core.skeleton import LINKS
from gaitloop.synth.behaviour import Mind
from gaitloop.synth.components import Component, UserComponents
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.montages import montage
from gaitloop.synth.motion_history import Track
from gaitloop.synth.noise import CHUNK
from gaitloop.synth.settings.subject import SubjectSettings
from gaitloop.synth.signals import ambient
from gaitloop.synth.signals.eyes import Eyes
from gaitloop.synth.signals.gait_artifacts import GaitArtifacts
from gaitloop.synth.signals.imus import Imus
from gaitloop.synth.signals.muscles import Heart, Muscles
from gaitloop.synth.signals.potentials import Potentials
from gaitloop.synth.signals.real_background import RealBackground, usable_channels
from gaitloop.synth.signals.rhythms import Rhythms, check_bands
from gaitloop.synth.truth import Truth, TruthKeeper

RATES = (64.0, 20_000.0)
IMU_RATES = (10.0, 1000.0)
MOST_VALUES_A_READ = 1_000_000_000

_AMBIENT = (ambient.background, ambient.mains, ambient.drift, ambient.pops, ambient.amplifier)


class SyntheticSubject:
    """One session with one person. The same arguments and inputs give the same signal, however it is read.

    `seed` fixes the person. `session` (0 is calibration) and `day` give other noise, and some drift.
    A `background` recording replaces the resting activity, and brings its own channels and rate.
    """

    def __init__(
        self,
        settings: SubjectSettings,
        channels: str | Sequence[str],
        rate: float,
        seed: int,
        *,
        session: int = 0,
        day: int = 0,
        imu_rate: float = 0.0,
        background: Recording | None = None,
        components: Sequence[Component] = (),
        keep_truth: bool = False,
    ) -> None:
        if background is not None:
            background = usable_channels(background)
            channels, rate = background.channels, background.rate
        _check(rate, imu_rate, session, day)
        check_bands(settings, rate)
        channels, rate, imu_rate = montage(channels), float(rate), float(imu_rate)
        types = tuple("eog" if name in EOG_CHANNELS else "eeg" for name in channels)
        self._info = SignalInfo(rate, channels, types, LINKS if imu_rate else (), imu_rate)

        self._context = context = SynthesisContext(settings, channels, rate, seed, session, day)
        self._mind = mind = Mind(context)
        self._track = Track()
        synthetic = background is None
        rhythms = Rhythms(context, mind, idling=synthetic)
        Potentials(context, mind)
        Eyes(context, mind, spontaneous=synthetic)
        Muscles(context, mind, spontaneous=synthetic)
        self._gait = GaitArtifacts(context, self._track, rhythms.gamma_lane)
        self._imus = Imus(context, self._track, imu_rate) if imu_rate else None

        self._referencing = context.head.referencing
        self._ambient: dict[str, Iterator[Array]]
        if background is None:
            Heart(context, mind)
            self._ambient = {source.__name__: source(context) for source in _AMBIENT}
        else:
            real = RealBackground(background, session, context.rng("real background"))
            self._referencing = real.span() @ self._referencing
            self._ambient = {"background": real.chunks()}
        context.mixer.build(self._referencing)
        self._chunk = np.empty((CHUNK, len(channels)))

        taken = {*self._ambient, *(lanes.component for _, lanes in context.mixer.groups)}
        self._own = UserComponents(components, taken, context, mind, self._track) if components else None
        self._keeper = TruthKeeper(context, mind) if keep_truth else None

    @property
    def info(self) -> SignalInfo:
        return self._info

    @property
    def person(self) -> SubjectSettings:
        """The settings with every trait at the value that this person has in this session."""
        return self._context.person

    @property
    def intent(self) -> str:
        """The true state at the last sample read.

        It is `rest`, `imagery`, `free` or `walk`; `lapse` while attention has left the imagery; `start`,
        `left`, `right` or `straight` from the preparation until 0.5 s after the onset; `obstacle` or `slip`.
        """
        return self._mind.intent

    def feel(self, body: BodyState) -> None:
        self._track.append(body)
        self._mind.feel(body)

    def notice(self, stimulus: Stimulus) -> float | None:
        return self._mind.notice(stimulus)

    def see(self, command: Command) -> None:
        self._mind.see(command)

    def read(self, until: float) -> Block:
        info, mixer = self._info, self._context.mixer
        start = mixer.position
        if not isfinite(until) or (until * info.rate - start) * len(info.channels) > MOST_VALUES_A_READ:
            raise GaitloopError(
                f"Reading up to {until:g} s would make more than {MOST_VALUES_A_READ:,} values at once. "
                "Read in shorter steps."
            )
        samples = max(0, samples_before(until, info.rate) - start)
        if 0 < samples <= CHUNK - start % CHUNK:
            eeg = self._render(samples).T.copy()
        else:
            eeg = np.empty((len(info.channels), samples))
            while (done := mixer.position - start) < samples:
                part = min(samples - done, CHUNK - mixer.position % CHUNK)
                eeg[:, done : done + part] = self._render(part).T
        block, needed_from = Block(start, eeg), mixer.position / info.rate
        if self._imus:
            block.imu_start = self._imus.position
            block.imu = self._imus.read(until)
            needed_from = min(needed_from, self._imus.position / info.imu_rate)
        self._track.forget(needed_from)
        return block

    def truth(self) -> Truth:
        """The ground truth of all that has been read."""
        if self._keeper is None:
            raise GaitloopError("This subject keeps no ground truth. Make it with keep_truth=True.")
        return self._keeper.truth()

    def close(self) -> None:
        """There is nothing to release."""

    def _render(self, samples: int) -> Array:
        """The next (samples, channels), which lie within one chunk."""
        context, keeper = self._context, self._keeper
        start = context.mixer.position
        if start % CHUNK == 0:
            self._next_chunk()
        context.run_until(start + samples)
        self._gait.write(samples)
        eeg, courses = context.mixer.render(self._chunk, samples)
        if keeper:
            keeper.keep_courses(courses)
        if self._own:
            own = {
                name: self._referencing @ sites for name, sites in self._own.render(start, samples).items()
            }
            eeg += np.transpose(sum(own.values()))
            if keeper:
                keeper.keep_signals(own)
        limit = context.person.amplifier.clip
        return _clipped(eeg, limit)

    def _next_chunk(self) -> None:
        signals = {name: next(source) for name, source in self._ambient.items()}
        self._chunk[:] = 0.0
        for signal in signals.values():
            self._chunk += signal
        self._context.mixer.next_chunk()
        if self._keeper:
            self._keeper.keep_signals({name: signal.T for name, signal in signals.items()})


@njit(cache=True)
def _clipped(eeg: Array, limit: float) -> Array:
    """In place. NumPy's own `clip` spends longer on its arguments than a tick's samples take."""
    values = eeg.reshape(-1)
    for i in range(len(values)):
        values[i] = min(max(values[i], -limit), limit)
    return eeg


def _check(rate: float, imu_rate: float, session: int, day: int) -> None:
    for name, value, (low, high) in (
        ("rate", rate, RATES),
        ("imu_rate", imu_rate or IMU_RATES[0], IMU_RATES),
    ):
        if not low <= value <= high:
            raise GaitloopError(
                f"{name} is {value:g} Hz. It must be from {low:g} to {high:g}; "
                f"the nearest valid value is {high if value > high else low:g}."
            )
    for name, value in (("session", session), ("day", day)):
        if value < 0:
            raise GaitloopError(f"{name} is {value}. Count from 0, which is the calibration's.")
