"""Puts a twin's signals together: the fitted ones, and the population's for what was not recorded."""

from collections.abc import Iterator, Sequence
from functools import partial, reduce
from itertools import repeat

import numpy as np

from gaitloop.core.channels import EOG_CHANNELS, canonical
from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.head import Head, direction
from gaitloop.synth.leadfield import EARS
from gaitloop.synth.noise import CHUNK
from gaitloop.synth.signals.equipment_noise import amplifier, contact, drift, line_noise, pops
from gaitloop.synth.twin.model import TwinModel
from gaitloop.synth.twin_signals.assumed_rhythms import AssumedRhythms
from gaitloop.synth.twin_signals.ongoing import OngoingEeg
from gaitloop.synth.twin_signals.responses import FittedResponses
from gaitloop.synth.twin_signals.stride import FittedStride

MAX_RATE = 4096.0  # Hz

_KERNEL_WIDTH = 0.15
"""1 minus the cosine of the angle at which the interpolation's kernel has fallen to 1/e."""
_KERNEL_RIDGE = 0.05


class TwinSignals:
    """The context has all of the twin's channels, and `channels` are those that are recorded.

    Notes
    -----
    The population's signals are made against linked ears. They are projected on the subspace in which the
    person's recording had signal, so they also get its average reference, flat channels and bridges. Then
    ``amplifier.reference`` applies to everything, if it is not the ears. A shift of the cap interpolates the
    fitted signals between the electrodes.
    """

    def __init__(
        self, twin: TwinModel, context: SynthesisContext, channels: Sequence[str], reference: Sequence[str]
    ) -> None:
        if context.rate > MAX_RATE:
            raise GaitloopError(f"`rate` is {context.rate:g} Hz. A twin runs at up to {MAX_RATE:g} Hz.")
        twin.require(channels)
        self._twin, self._context, person = twin, context, context.person
        patterns = twin.ongoing.patterns[0] / np.linalg.norm(twin.ongoing.patterns[0], axis=1, keepdims=True)
        subspace = np.linalg.pinv(patterns) @ patterns
        self.recorded = _referencing(twin, reference)[[*map(twin.channels.index, channels)]] @ subspace
        """(channels, the twin's channels)."""
        self._output = self.recorded @ _cap_shift(context.head)
        output = person.background.scale * self._output
        self.ongoing = OngoingEeg(twin.ongoing, output, context.rate, context.rng("ongoing"))
        self.rhythms = AssumedRhythms(twin, context, self.ongoing, subspace @ context.head.referencing)
        self.stride: FittedStride | None = None

    @property
    def has_own_gait(self) -> bool:
        """Whether the recording showed the artifacts of walking, even if not locked to the strides."""
        return self._twin.walks or self._twin.gait is not None

    def add_fitted(self) -> None:
        """Call it after the population's responses are added. It mutes those that it replaces."""
        twin, context = self._twin, self._context
        FittedResponses(twin, context, self.ongoing, self._output)
        if self.has_own_gait:
            context.mute("heel_strike")
        if twin.gait:
            self.stride = FittedStride(twin.gait, context, self.ongoing, self._output)

    def ambient(self) -> dict[str, Iterator[Array]]:
        """The mains, the offsets and any added noise, in chunks of shape (CHUNK, channels)."""
        twin, context = self._twin, self._context
        offsets = min(context.person.artifact_scale, 1.0) * self.recorded @ twin.offsets
        signals: dict[str, Iterator[Array]] = {"offsets": repeat(np.tile(offsets, (CHUNK, 1)))}
        gain, lines = context.artifact_gain(context.person.mains), []
        for frequency, cosine, sine in zip(twin.mains.frequencies, *twin.mains.amplitudes, strict=True):
            if frequency < context.rate / 2:
                coupling = gain * self.recorded @ (cosine + 1j * sine)
                lines.append(line_noise(context, frequency, np.ones(1), coupling[:, None]))
        if lines:
            signals["mains"] = map(partial(reduce, np.add), zip(*lines, strict=True))
        for source in (drift, contact, pops, amplifier):
            if getattr(context.person, source.__name__).scale:
                signals[source.__name__] = (chunk @ self.recorded.T for chunk in source(context))
        return signals


def _referencing(twin: TwinModel, reference: Sequence[str]) -> Array:
    names = [canonical(name) for name in reference]
    if [name.casefold() for name in reference] == ["average"]:
        names = [name for name in twin.channels if name not in EOG_CHANNELS]
    elif set(names) == set(EARS):
        return np.eye(len(twin.channels))
    elif absent := [name for name in names if name not in twin.channels]:
        raise GaitloopError(
            f"amplifier.reference has {absent[0]}, where the twin's person was not recorded. "
            'Name some of its channels, or "average".'
        )
    return np.eye(len(twin.channels)) - np.isin(twin.channels, names) / len(set(names))


def _cap_shift(head: Head) -> Array:
    """What the electrodes record after the cap has moved, by kernel ridge interpolation."""
    count, is_scalp = len(head.channels), ~np.isin(head.channels, EOG_CHANNELS)
    now, before = head.directions[:count], np.array([direction(name) for name in head.channels])
    kernel, moved = (
        np.exp((each @ before.T - 1) / _KERNEL_WIDTH) * np.outer(is_scalp, is_scalp) for each in (before, now)
    )
    centring = np.eye(count) - is_scalp / is_scalp.sum()
    return np.eye(count) + (moved - kernel) @ np.linalg.solve(
        kernel + _KERNEL_RIDGE * np.eye(count), centring
    )
