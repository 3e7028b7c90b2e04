"""A fault of the signal, applied to a finished recording."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from gaitloop.core.recording import Recording
from gaitloop.core.settings import Settings
from gaitloop.streams.faults import DEFAULT_SIZES, Fault, FaultInjector, SignalFaultKind
from gaitloop.streams.replay import signal_info

InjectedKind = Literal["none", SignalFaultKind]


class SignalFault(Settings):
    """A fault of the EEG, as the robustness checks inject it.

    Parameters
    ----------
    kind : str, default "none"
        One of the following. A ``nan_burst`` lasts `size` seconds, and the others last to the end.

        - ``"none"``: nothing changes.
        - ``"offset"``: each channel gets a random constant offset of up to `size` µV (default 20,000).
        - ``"gain"``: the signal is multiplied by `size` (default 2).
        - ``"mains"``: 50 Hz is added, with an amplitude of 0.5 to 1.5 times `size` µV (default 100).
        - ``"average_reference"``: the mean of the EEG channels is subtracted from each of them.
        - ``"dropped"``: the share `size` of the 20 ms packets is lost (default 0.05), and the last sample is
          held over each.
        - ``"noisy"``: one channel gets white noise of `size` µV RMS (default 200).
        - ``"flat"``: one channel is 0.
        - ``"railed"``: one channel is constant at `size` µV (default 187,500).
        - ``"nan_burst"``: the signal is NaN for `size` seconds (default 0.5).
    at : float, default 0.0
        Seconds from the start of the recording, from 0. The fault begins with the first sample at or after
        this time.
    size : float | None, default None
        Above 0 and up to 1e9, in the unit that `kind` gives. With None, the default of the kind.
    channel : str | None, default None
        The name of the faulty electrode. With None, ``noisy``, ``flat`` and ``railed`` act on Cz, and
        ``offset``, ``gain``, ``mains`` and ``nan_burst`` on all EEG and EOG channels. It has no effect on the
        other kinds.

    Attributes
    ----------
    kind, at, size, channel
        As given. They cannot be changed.

    See Also
    --------
    gaitloop.checks.strategies.faults : Draws faults for a Hypothesis test.

    Notes
    -----
    `gaitloop.run` and `gaitloop.stream` inject the same faults into a running source, as in
    ``faults=["flat:at=2,channel=C3"]``. With seed 0 and no other fault, they give the same samples as
    `apply`. `gaitloop.streams.faults.FaultInjector` has the equation of each kind.

    Examples
    --------
    >>> import numpy as np
    >>> from gaitloop import Recording
    >>> from gaitloop.checks import SignalFault
    >>> recording = Recording(np.ones((2, 4)), rate=2.0, channels=["C3", "Cz"])
    >>> SignalFault(kind="flat", at=1.0).apply(recording).eeg
    array([[1., 1., 1., 1.],
           [1., 1., 0., 0.]])
    """

    kind: InjectedKind = "none"
    at: float = Field(0.0, ge=0)
    size: float | None = Field(None, gt=0, le=1e9)
    channel: str | None = None

    def apply(self, recording: Recording) -> Recording:
        """Apply the fault to a copy of a recording. The same fault always gives the same signal.

        Parameters
        ----------
        recording : Recording
            The clean recording. It is not changed.

        Returns
        -------
        Recording
            The recording with the faulty EEG, (channels, samples) in µV. Its events and IMUs are the same.

        Raises
        ------
        GaitloopError
            If the recording has no channel named `channel`.

        Examples
        --------
        >>> from gaitloop import Recording
        >>> from gaitloop.checks import SignalFault
        >>> SignalFault(kind="gain", size=3).apply(Recording([[1.0, 2.0]], 100, ["Cz"])).eeg
        array([[3., 6.]])
        """
        eeg, values = recording.eeg.copy(), self.model_dump()
        values["size"] = self.size or DEFAULT_SIZES.get(self.kind, 1.0)
        # Validation would refuse the kind "none", and a channel that has no effect.
        FaultInjector(Fault.model_construct(**values), signal_info(recording)).apply(eeg)
        return replace(recording, eeg=eeg)
