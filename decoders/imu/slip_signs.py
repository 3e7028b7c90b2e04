"""`imu` for slips: a foot that slides or a trunk that drops, by more than the wearer's own gait explains."""

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.imu import foot, trunk
from gaitloop.decoders.imu.sensors import MotionWindows

_NOW, _JUST_BEFORE = 20, 40
"""Rows of the grid."""
_LEAST_SLIDE = 0.03
"""m/s."""
_LEAST_DROP = 0.9
"""m/s²."""
_LEAST_BOUNCE = 0.15
"""m/s² of vertical acceleration. With less, the wearer is not walking."""
_HARMLESS_GAP = 0.04
"""Seconds between two samples."""
_LOST_ACCELERATION = 20.0
"""m/s² by which a foot's may be wrong while its samples are lost."""
_SHARPNESS = 10.0


def slip_log_odds(windows: MotionWindows) -> Array:
    r"""The log odds of a slip in the last 0.2 s, shape (n_hops, 1).

    Notes
    -----
    The method is gaitloop's own. Nothing is learnt from slips, since a calibration's are seldom like the ones
    that follow. Each sign has a limit that rises with the irregularity of the gait, and the log odds are 10
    times the logarithm of the largest ratio of a sign to its limit. They are a score, and not calibrated.

    Let :math:`n` be the size of the trunk's acceleration that is new since the last stride, from 1.8 to 0.4 s
    ago, and :math:`h` its horizontal part, which is large when the wearer brakes.

    - **Slide.** `FootTracker`'s gain in forward speed. The limit is the largest of 0.03 m/s, twice the usual
      gain, twice the change in the swing's speed, 0.5 s times the median of :math:`n`, and 0.15 s times the
      largest :math:`h` from 0.4 to 0.1 s before.
    - **Drop.** The trunk's new downward acceleration, while it bounces as in walking. The limit is the larger
      of 0.9 m/s² plus 3 times the largest :math:`n` and twice its median, and the largest :math:`h` of
      the last 0.4 s.

    Lost packets are bridged by straight lines, which look like both signs. So each 10 ms by which a gap of
    the last 1.8 s exceeds 40 ms raises the least slide by 0.2 m/s, and the least drop by 0.2 m/s².
    """
    ratios = np.full(len(windows.is_fresh), 0.1)
    lost = np.maximum(windows.gaps - _HARMLESS_GAP, 0.0)
    least = (_LEAST_SLIDE + _LOST_ACCELERATION * lost)[:, None]
    if (rows := windows.trunk) is not None:
        vertical, horizontal = rows[..., trunk.NEW_VERTICAL], rows[..., trunk.NEW_HORIZONTAL]
        irregular = np.hypot(vertical, horizontal)[:, :-_JUST_BEFORE]
        braking = horizontal[:, -_JUST_BEFORE:]
        bounce = np.abs(rows[:, :-_JUST_BEFORE, trunk.VERTICAL]).reshape(len(rows), 2, -1).max(axis=2)
        usual = np.sort(irregular, axis=1)[:, irregular.shape[1] // 2]
        limit = np.maximum(
            _LEAST_DROP + 20 * lost + 3 * irregular.max(axis=1) + 2 * usual, braking.max(axis=1)
        )
        drop = -vertical[:, -_NOW:].min(axis=1) / limit
        ratios = np.maximum(ratios, drop * (bounce.min(axis=1) > _LEAST_BOUNCE))
        unsteady = np.maximum(0.5 * usual, 0.15 * braking[:, :-10].max(axis=1))
        least = np.maximum(least, unsteady[:, None])
    for rows in windows.feet:
        now = rows[:, -_NOW:]
        limits = np.maximum(least, 2 * np.maximum(now[..., foot.USUAL_SLIDE], now[..., foot.SWING_CHANGE]))
        ratios = np.maximum(ratios, (now[..., foot.SLIDE] / limits).max(axis=1))
    return _SHARPNESS * np.log(ratios)[:, None]
