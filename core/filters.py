"""The one IIR filter routine of the synthetic subject and the decoders."""

from gaitloop.core.jit import njit
from gaitloop.core.recording import Array


@njit(cache=True)
def sosfilt_in_place(signal: Array, sections: Array, state: Array) -> None:
    r"""Filter as `scipy.signal.sosfilt` does, whose overhead would be most of the time on short blocks.

    Parameters
    ----------
    signal : ndarray, shape (n_samples, n_channels)
        Overwritten by the result. Time comes first, so that all channels of a sample are filtered together.
    sections : ndarray, shape (n_sections, 6)
        Second-order sections, each :math:`(b_0, b_1, b_2, 1, a_1, a_2)`.
    state : ndarray, shape (n_sections, 2, n_channels)
        The delays :math:`z_1, z_2` of each section, updated for the next block.

    Notes
    -----
    Each section is in transposed direct form II:

    .. math:: y = b_0 x + z_1, \quad z_1 \gets b_1 x - a_1 y + z_2, \quad z_2 \gets b_2 x - a_2 y
    """
    for section in range(len(sections)):
        b0, b1, b2, _, a1, a2 = sections[section]
        first, second = state[section, 0], state[section, 1]
        for sample in range(len(signal)):
            now = signal[sample]
            for channel in range(len(now)):
                x = now[channel]
                now[channel] = y = b0 * x + first[channel]
                first[channel] = b1 * x - a1 * y + second[channel]
                second[channel] = b2 * x - a2 * y
