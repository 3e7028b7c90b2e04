"""What repeats with each stride of a twin: its fitted gait artifact, and its changes of power."""

import numpy as np

from gaitloop.core.jit import njit
from gaitloop.core.recording import Array
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.motion_history import locate, speed_and_phase
from gaitloop.synth.twin.model import Gait
from gaitloop.synth.twin_signals.ongoing import OngoingEeg

_PHASES = 256


class FittedStride:
    r"""Both are looked up by the body's gait phase.

    Notes
    -----
    At the speed :math:`v`, the artifact is multiplied by :math:`(v / v_0)^{\mathrm{speed\_exponent}}`, and
    the change of log power by :math:`v / v_0` up to 1, where :math:`v_0` is the person's speed. Both are
    assumed, since a twin is fitted to one speed.
    """

    def __init__(self, gait: Gait, context: SynthesisContext, ongoing: OngoingEeg, output: Array) -> None:
        self._context, settings, stride = context, context.person.gait, gait.stride
        maps = context.artifact_gain(settings) * stride.potential.maps @ output.T
        first = context.mixer.add_sources("gait", maps, is_referenced=True)
        ongoing.add_controls(context.mixer, context.artifact_gain(settings) * stride.power.maps)
        phases = np.linspace(0.0, 1.0, _PHASES + 1)
        self._table = np.vstack([stride.potential.at(phases), stride.power.at(phases)]).T.copy()
        self._constants = first, len(maps), context.rate, gait.speed, settings.speed_exponent

    def write(self, samples: int) -> None:
        """Write the drives of the samples that are rendered next."""
        motion, mixer = self._context.cap_motion, self._context.mixer
        if motion.count > 1:
            drives = mixer.waves[mixer.cursor : mixer.cursor + samples]
            _write(motion.gait, motion.count, drives, mixer.position, self._table, self._constants)


@njit(cache=True)
def _write(gait: Array, count: int, waves: Array, position: int, table: Array, constants: tuple) -> None:
    first, potentials, rate, own_speed, exponent = constants
    for i, drives in enumerate(waves):
        before, after, fraction = locate(gait, count, (position + i) / rate)
        speed, phase = speed_and_phase(gait, before, after, fraction)
        if speed > 0:
            place = phase % 1.0 * (len(table) - 1)
            row = min(int(place), len(table) - 2)
            of_artifact, of_power = (speed / own_speed) ** exponent, min(speed / own_speed, 1.0)
            for k in range(table.shape[1]):
                value = table[row, k] + (place - row) * (table[row + 1, k] - table[row, k])
                drives[first + k] = value * (of_artifact if k < potentials else of_power)
