"""The synthetic subject: a person who reacts to the loop, with their EEG amplifier and IMUs."""

from collections.abc import Sequence
from math import isfinite
from pathlib import Path

import numpy as np

from gaitloop.core.body import BodyState, Command
from gaitloop.core.channels import EOG_CHANNELS
from gaitloop.core.errors import GaitloopError
from gaitloop.core.jit import njit
from gaitloop.core.presentation import Stimulus
from gaitloop.core.recording import Array, Recording
from gaitloop.core.signals import Block, SignalInfo, samples_before
from gaitloop.core.skeleton import LINKS
from gaitloop.synth.components import Component, UserComponents
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.leadfield import EARS
from gaitloop.synth.montages import montage
from gaitloop.synth.noise import CHUNK
from gaitloop.synth.settings.presets import load_subject
from gaitloop.synth.settings.subject import SubjectSettings
from gaitloop.synth.signals import equipment_noise as equipment
from gaitloop.synth.signals.background import background as synthetic_background
from gaitloop.synth.signals.ecg import add_ecg
from gaitloop.synth.signals.emg import Muscles
from gaitloop.synth.signals.eog import Eyes
from gaitloop.synth.signals.gait_artifacts import GaitArtifacts
from gaitloop.synth.signals.imus import ImuSignals
from gaitloop.synth.signals.movement_potential import add_mrcp
from gaitloop.synth.signals.obstacle_and_error_potentials import add_obstacle_and_error_potentials
from gaitloop.synth.signals.perturbation_potential import add_pep
from gaitloop.synth.signals.real_background import RealBackground, usable_channels
from gaitloop.synth.signals.rhythms import Rhythms, check_bands
from gaitloop.synth.signals.vision import add_cue_response
from gaitloop.synth.steady_walk import SteadyWalk
from gaitloop.synth.truth import Truth, TruthRecorder
from gaitloop.synth.twin.twin_file import read_twin
from gaitloop.synth.twin_signals.assembly import TwinSignals
from gaitloop.synth.twin_signals.stride import FittedStride

RATES = (64.0, 20_000.0)
IMU_RATES = (10.0, 1000.0)
_MAX_VALUES = 1_000_000_000

_AMBIENT = (
    synthetic_background,
    equipment.mains,
    equipment.drift,
    equipment.contact,
    equipment.pops,
    equipment.amplifier,
)


class SyntheticSubject:
    """One recording session with one synthetic person.

    The same arguments and inputs give the same signal, whatever the size of the blocks that are read.

    Parameters
    ----------
    settings : SubjectSettings | str | Path
        The population from which the person is drawn, or a preset's name, a TOML file or a twin as in
        `load_subject`.
    channels : str | sequence of str
        A key of `MONTAGES`, or 10-05 names and any of the EOG channels VU, VD, HL and HR.
    rate : float
        The EEG's sampling rate in Hz, from 64 to 20,000.
    seed : int
        Fixes the person and all else that is random. From 0. A twin is the same person with every seed.
    session : int, default 0
        From 0, which is calibration. Later sessions have new noise, slightly changed traits and a shifted
        cap.
    day : int, default 0
        From 0. Later days differ in the same ways as later sessions, but more.
    imu_rate : float, default 0.0
        The IMUs' sampling rate in Hz, from 10 to 1,000, or 0 for no IMUs.
    background : Recording | None, default None
        At least 20 s of real resting EEG with 10-05 names. It replaces the synthetic resting activity,
        and its channels and rate replace `channels` and `rate`.
    components : sequence of Component, default ()
        Your own signals, which are added to the EEG.
    keep_truth : bool, default False
        Keep every component's signal for `truth`. Memory then grows with the length of the session.

    Attributes
    ----------
    info : SignalInfo
        The channels and sampling rates.
    person : SubjectSettings
        This person's traits.
    intent : str
        The person's true state.

    Notes
    -----
    The EEG is the sum of the components in `gaitloop.synth.signals`, each of which states its equation.
    It is referenced to ``amplifier.reference`` and clipped at ``amplifier.clip``.

    Examples
    --------
    >>> from gaitloop.synth import Stimulus, SyntheticSubject
    >>> subject = SyntheticSubject("typical", "cap8", 250, seed=1)
    >>> subject.notice(Stimulus(1.0, "left", due=4.0))
    4.0
    >>> subject.read(until=4.0).eeg.shape
    (8, 1000)
    >>> subject.intent
    'left'
    """

    def __init__(
        self,
        settings: SubjectSettings | str | Path,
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
        settings = load_subject(settings)
        if background is not None:
            background = usable_channels(background)
            channels, rate = background.channels, background.rate
        _check(rate, imu_rate, session, day)
        if not settings.twin:
            check_bands(settings, rate)
        channels, rate, imu_rate = montage(channels), float(rate), float(imu_rate)
        self._info = synthetic_signal(channels, rate, imu_rate)

        if settings.twin:
            if background is not None:
                raise GaitloopError("A twin has its own background. Leave `background` out.")
            twin, reference = read_twin(settings.twin), settings.amplifier.reference
            settings = settings.changed({"amplifier.reference": EARS})
            context = SynthesisContext(settings, twin.channels, rate, seed, session, day, twin.seed)
            self._twin: TwinSignals | None = TwinSignals(twin, context, channels, reference)
        else:
            context, self._twin = SynthesisContext(settings, channels, rate, seed, session, day), None
        self._context, self._behaviour = context, context.behaviour
        self._steady_walk = None if settings.slip_artifacts else SteadyWalk()
        self._add_responses(spontaneous=background is None and not self._twin)
        self._imus = ImuSignals(context, imu_rate) if imu_rate else None

        self._referencing = context.head.referencing
        if self._twin:
            self._referencing = self._twin.recorded @ self._referencing
            self._ambient = self._twin.ambient()
        elif background is None:
            self._ambient = {source.__name__: source(context) for source in _AMBIENT}
        else:
            real = RealBackground(background, session, context.rng("real background"))
            self._referencing = real.projector() @ self._referencing
            self._ambient = {"background": real.chunks()}
        context.mixer.build(self._referencing)
        self._chunk = np.empty((CHUNK, len(channels)))

        taken = {*self._ambient, *(name for name, _, _ in context.mixer.groups)}
        self._user = UserComponents(components, taken, context) if components else None
        self._truth = TruthRecorder(context, channels) if keep_truth else None

    @property
    def info(self) -> SignalInfo:
        """The description of the signals.

        Returns
        -------
        info : SignalInfo
            The EEG's rate in Hz, its channel names and types, and the IMUs' places and rate.
        """
        return self._info

    @property
    def person(self) -> SubjectSettings:
        """The person who was drawn from the population.

        Returns
        -------
        person : SubjectSettings
            Each trait's ``mean`` is this person's value in this session, and its ``spread`` is 0.
        """
        return self._context.person

    @property
    def intent(self) -> str:
        """The person's true state at the last sample read.

        Returns
        -------
        intent : str
            ``"rest"``, ``"imagery"``, ``"free"`` or ``"walk"``; ``"lapse"`` during a lapse of attention
            in imagery; ``"start"``, ``"left"``, ``"right"`` or ``"straight"`` from the preparation of a
            movement until 0.5 s after its onset; ``"obstacle"`` or ``"slip"`` while reacting to one.
        """
        return self._behaviour.intent

    def feel(self, body: BodyState) -> None:
        """Pass the body's motion to the subject, before the samples up to its time are read.

        The motion causes gait artifacts, IMU signals and responses to slips. Without it, the person
        stands still.

        Parameters
        ----------
        body : BodyState
            The body at the end of a tick. Its time must not be earlier than that of the previous call.
        """
        self._context.motion.append(body)
        if self._steady_walk:
            body = self._steady_walk(body)
            self._context.cap_motion.append(body)
        self._behaviour.feel(body)

    def watch(self, time: float, speed: float, is_feedback: bool = False) -> None:
        """Show the subject the moving corridor, before the samples from that time on are read.

        The person sees the walker move, whether or not they are in it.

        Parameters
        ----------
        time : float
            Seconds from the start of the session.
        speed : float
            The speed in m/s at which the scene moves past from then on. At first it is 0.
        is_feedback : bool, default False
            Whether a decoder, or anything else but the cue, moves the walker.
        """
        self._behaviour.watch(time, speed, is_feedback)

    def notice(self, stimulus: Stimulus) -> float | None:
        """Present a cue or an obstacle to the subject.

        Parameters
        ----------
        stimulus : Stimulus
            Its time, in seconds, may lie ahead of the samples read so far.

        Returns
        -------
        time : float | None
            Seconds at which the person acts on it, or None if they miss an obstacle.
        """
        return self._behaviour.notice(stimulus)

    def see(self, command: Command) -> None:
        """Show a command to the subject, as feedback.

        A wrong command evokes an error potential and distracts the person.

        Parameters
        ----------
        command : Command
            It is ignored unless its origin is ``"decoder"``.
        """
        self._behaviour.see(command)

    def read(self, until: float) -> Block:
        """Generate the samples that have not been read yet, up to a time.

        Parameters
        ----------
        until : float
            Seconds from the start of the session. One call makes at most 10**9 EEG values.

        Returns
        -------
        block : Block
            ``block.eeg`` has the shape (channels, samples), in µV, and ``block.start`` is the index of
            its first sample. With IMUs, ``block.imu`` has ten rows for each sensor: acceleration in m/s²,
            angular velocity in rad/s, and a quaternion.
        """
        info, mixer = self._info, self._context.mixer
        start = mixer.position
        if not isfinite(until) or (until * info.rate - start) * len(info.channels) > _MAX_VALUES:
            raise GaitloopError(
                f"Reading up to {until:g} s would make more than {_MAX_VALUES:,} values at once. "
                "Read in shorter steps."
            )
        samples = max(0, samples_before(until, info.rate) - start)
        eeg, limit = np.empty((len(info.channels), samples)), self._context.person.amplifier.clip
        while (done := mixer.position - start) < samples:
            _store_clipped(
                self._render(min(samples - done, CHUNK - mixer.position % CHUNK)), limit, eeg, done
            )
        block, needed_from = Block(start, eeg), mixer.position / info.rate
        if self._imus:
            block.imu_start = self._imus.position
            block.imu = self._imus.read(until)
            needed_from = min(needed_from, self._imus.position / info.imu_rate)
        self._context.motion.discard(needed_from)
        if self._steady_walk:
            self._context.cap_motion.discard(needed_from)
        return block

    def truth(self) -> Truth:
        """The ground truth of all samples read so far. It needs ``keep_truth=True``.

        Returns
        -------
        truth : Truth
            Each component's signal, and the true states and events.
        """
        if self._truth is None:
            raise GaitloopError("This subject keeps no ground truth. Give `keep_truth=True`.")
        return self._truth.truth()

    def close(self) -> None:
        """Do nothing. The method exists so that a subject can be used like any other source."""

    def _add_responses(self, spontaneous: bool) -> None:
        """Add all that reacts to the loop. Without `spontaneous`, a recording or a twin has the rest."""
        context, twin = self._context, self._twin
        rhythms = twin.rhythms if twin else Rhythms(context, spontaneous)
        add_cue_response(context)
        add_mrcp(context)
        add_pep(context)
        add_obstacle_and_error_potentials(context)
        Muscles(context, spontaneous, has_tone=not twin)
        gait = GaitArtifacts(context, rhythms.gamma)
        self._gait: GaitArtifacts | FittedStride | None = gait
        if twin:
            twin.add_fitted()
            self._gait = twin.stride if twin.has_own_gait else gait
        Eyes(context, spontaneous)
        if spontaneous or (twin and context.person.ecg.scale):
            add_ecg(context)

    def _render(self, samples: int) -> Array:
        """The next (samples, channels), which lie within one chunk, before clipping."""
        context, truth = self._context, self._truth
        start = context.mixer.position
        if start % CHUNK == 0:
            self._next_chunk()
        context.run_until((start + samples - 1 + 1e-6) / context.rate)
        if self._gait:
            self._gait.write(samples)
        eeg, courses = context.mixer.render(self._chunk, samples)
        if self._twin:
            eeg += (ongoing := self._twin.ongoing.render(start, courses))
            if truth:
                truth.add_signals({"background": ongoing.T})
        if truth:
            truth.courses.append(courses)
        if self._user:
            added = {name: self._referencing @ x for name, x in self._user.render(start, samples).items()}
            eeg += np.transpose(sum(added.values()))
            if truth:
                truth.add_signals(added)
        return eeg

    def _next_chunk(self) -> None:
        self._chunk[:] = 0.0
        for name, source in self._ambient.items():
            self._chunk += (signal := next(source))
            if self._truth:
                self._truth.add_signals({name: signal.T})
        self._context.mixer.next_chunk()
        if self._twin:
            self._twin.ongoing.next_chunk()


def synthetic_signal(channels: tuple[str, ...], rate: float, imu_rate: float) -> SignalInfo:
    types = tuple("eog" if name in EOG_CHANNELS else "eeg" for name in channels)
    return SignalInfo(float(rate), channels, types, LINKS if imu_rate else (), float(imu_rate))


@njit(cache=True)
def _store_clipped(part: Array, limit: float, eeg: Array, start: int) -> None:
    """Into (channels, samples). NumPy's `clip` has a large overhead for the few samples of one tick."""
    for channel in range(len(eeg)):
        row = eeg[channel, start:]
        for i in range(len(part)):
            row[i] = min(max(part[i, channel], -limit), limit)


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
            raise GaitloopError(f"{name} is {value}. It must be 0, for calibration, or more.")
