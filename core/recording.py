"""A finished recording: EEG in microvolts, labelled events and IMU signals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.channel_types import channel_type, declared_type, note_channels, strangers
from gaitloop.core.channels import (
    EOG_CHANNELS,
    cap_label,
    find,
    has_position,
    match,
    mne_montage,
    standard_names,
    with_cap,
)
from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn

if TYPE_CHECKING:
    import mne

Array = NDArray[np.float64]

VOLTAGE_TYPES = ("eeg", "eog", "ecg", "emg")
"""Channel types that are in microvolts. Any other channel is `misc` or `stim`, and keeps its own unit."""
ANNOTATIONS = "annotations"
"""The origin of the events that a file or an MNE Raw holds as annotations."""


@dataclass(frozen=True, slots=True)
class Event:
    """A labelled period or moment of a recording.

    Parameters
    ----------
    onset : float
        Seconds from the first sample.
    duration : float
        Seconds, from 0. A moment has 0.
    label : str
        A task's label, such as ``"imagery"``, or a marker's text.
    origin : str
        The marker stream, column or trigger channel that it was read from, if that is known.
        Comparisons ignore it.

    Examples
    --------
    >>> from gaitloop import Event
    >>> Event(2.0, 4.0, "imagery").end
    6.0
    """

    onset: float
    duration: float
    label: str
    origin: str = field(default="", compare=False, repr=False)

    @property
    def end(self) -> float:
        """Seconds from the first sample to the end of the event."""
        return self.onset + self.duration


@dataclass(frozen=True, eq=False)
class Imu:
    """The evenly sampled signals of one inertial sensor, in the sensor's axes.

    Parameters
    ----------
    rate : float
        Hz, above 0.
    acceleration : ndarray, shape (3, n_samples)
        m/s², with gravity.
    angular_velocity : ndarray, shape (3, n_samples)
        rad/s.
    orientation : ndarray, shape (4, n_samples) | None
        Unit quaternions w, x, y, z, from the sensor's axes to the world's.
    start : float
        Seconds from the recording's first EEG sample to this sensor's first sample.
    lost : ndarray of bool, shape (n_samples,) | None
        The samples that never arrived, and were interpolated when the file was read. None if there are none.

    Examples
    --------
    >>> import numpy as np
    >>> from gaitloop import Imu
    >>> sensor = Imu(100, np.zeros((3, 500)), np.zeros((3, 500)))
    >>> sensor.crop(1, 3).acceleration.shape
    (3, 200)
    """

    rate: float
    acceleration: Array
    angular_velocity: Array
    orientation: Array | None = None
    start: float = 0.0
    lost: NDArray[np.bool_] | None = None

    def crop(self, start: float, stop: float) -> Imu:
        """Take a part of the signals.

        Parameters
        ----------
        start, stop : float
            Seconds from the recording's first sample.

        Returns
        -------
        Imu
            The samples from `start` up to `stop`, with times counted from `start`.
        """
        first, last = (max(0, int(np.ceil((time - self.start) * self.rate - 1e-6))) for time in (start, stop))
        return Imu(
            self.rate,
            self.acceleration[:, first:last],
            self.angular_velocity[:, first:last],
            None if self.orientation is None else self.orientation[:, first:last],
            self.start + first / self.rate - start,
            None if self.lost is None else self.lost[first:last],
        )


@dataclass(frozen=True, eq=False)
class Recording:
    """Continuous EEG with its events and IMU signals.

    Parameters
    ----------
    eeg : array-like, shape (n_channels, n_samples)
        µV. Channels of type ``misc`` or ``stim`` keep their own unit.
    rate : float
        Hz, above 0.
    channels : sequence of str
        One name for each channel. Electrodes have their 10-05 names. The labels of a BioSemi cap are
        not such names, and get the cap's before them: its C3 becomes ``BioSemi128-C3``.
    channel_types : sequence of str
        For each channel: eeg, eog, ecg, emg, misc or stim. By default all are eeg, except that
        VU, VD, HL and HR are eog.
    events : sequence of Event
        They are sorted by onset.
    imu : dict of Imu
        By the place where each is worn, such as ``"lower_back"`` or ``"left_foot"``.
    bads : sequence of str
        The channels that are marked bad. They keep their samples, and are left out of calibration.

    Examples
    --------
    >>> import numpy as np
    >>> from gaitloop import Event, Recording
    >>> recording = Recording(np.zeros((2, 1000)), 100, ["Cz", "Pz"], events=[Event(2, 4, "imagery")])
    >>> recording.pick(["cz"]).crop(1, 5).events
    (Event(onset=1.0, duration=3.0, label='imagery'),)
    """

    eeg: Array = field(repr=False)
    rate: float
    channels: Sequence[str]
    channel_types: Sequence[str] = ()
    events: Sequence[Event] = field(default=(), repr=False)
    imu: Mapping[str, Imu] = field(default_factory=dict, repr=False)
    bads: Sequence[str] = ()

    def __post_init__(self) -> None:
        eeg = np.asarray(self.eeg, dtype=np.float64)
        types = tuple(self.channel_types) or tuple(
            "eog" if name in EOG_CHANNELS else "eeg" for name in self.channels
        )
        if eeg.ndim != 2 or not len(eeg) == len(self.channels) == len(types):
            raise GaitloopError(
                f"The EEG has shape {eeg.shape}, with {len(self.channels)} names and {len(types)} types. "
                "Give it as (channels, samples), with one name and one type a channel."
            )
        if not 0 < self.rate < np.inf:
            raise GaitloopError(f"The sampling rate is {self.rate}. Give it in Hz, above 0.")
        given = tuple(self.channels)
        object.__setattr__(self, "eeg", eeg)
        object.__setattr__(self, "rate", float(self.rate))
        object.__setattr__(self, "channels", with_cap(tuple(self.channels)))
        object.__setattr__(self, "bads", _known_bads(self.bads, given, self.channels))
        object.__setattr__(self, "channel_types", types)
        events = sorted(map(_as_event, self.events), key=lambda event: event.onset)
        object.__setattr__(self, "events", tuple(events))

    @property
    def samples(self) -> int:
        """The number of samples in each channel."""
        return self.eeg.shape[1]

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self.samples / self.rate

    def pick(self, channels: Sequence[str], origin: str = "The recording") -> Recording:
        """Take some channels.

        Parameters
        ----------
        channels : sequence of str
            Their names, in any letter case. ``"EEG Cz-REF"`` and ``"Cz.."`` match ``"Cz"``.
        origin : str
            What the error for a missing channel calls this recording.

        Returns
        -------
        Recording
            These channels, in this order.
        """
        rows = match(channels, self.channels, origin)
        eeg = self.eeg if rows == list(range(len(self.eeg))) else self.eeg[rows]
        own = [self.channels[row] for row in rows]
        names = [name if cap_label(name) else asked for name, asked in zip(own, channels, strict=True)]
        bads = [name for name, row in zip(names, rows, strict=True) if self.channels[row] in self.bads]
        types = [self.channel_types[row] for row in rows]
        return replace(self, eeg=eeg, channels=names, channel_types=types, bads=bads)

    def crop(self, start: float, stop: float) -> Recording:
        """Take a part of the recording.

        Parameters
        ----------
        start, stop : float
            Seconds from the recording's first sample.

        Returns
        -------
        Recording
            The part, with times counted from its first sample. Events are cut to it, and dropped if that
            leaves less than a sample, since they would then be taken for moments.
        """
        first, last = max(0, round(start * self.rate)), min(self.samples, round(stop * self.rate))
        start, stop = first / self.rate, last / self.rate
        events = [
            replace(
                event,
                onset=max(event.onset, start) - start,
                duration=min(event.end, stop) - max(event.onset, start),
            )
            for event in self.events
            if (start <= event.onset < stop and event.end <= stop)
            or min(event.end, stop) - max(event.onset, start) >= 1 / self.rate
        ]
        imu = {place: sensor.crop(start, stop) for place, sensor in self.imu.items()}
        return replace(self, eeg=self.eeg[:, first:last], events=events, imu=imu)

    @classmethod
    def from_mne(cls, raw: mne.io.BaseRaw) -> Recording:
        """Convert from MNE.

        Parameters
        ----------
        raw : mne.io.Raw
            Continuous data, with voltages in V.

        Returns
        -------
        Recording
            All its channels, with voltages in µV, 10-05 names, its bad channels, and its annotations as
            events. MNE's readers call most channels EEG, so such a channel stays EEG only if its name allows.
        """
        if not hasattr(raw, "first_time"):
            raise GaitloopError(
                f"gaitloop decodes continuous signal, and cannot use {type(raw).__name__}. Give the MNE Raw."
            )
        names, declared = standard_names(raw.ch_names), raw.get_channel_types()
        types = [
            channel_type(name) if kind == "eeg" else declared_type(kind)
            for name, kind in zip(names, declared, strict=True)
        ]
        no_electrodes = strangers(names, types)
        types = ["misc" if row in no_electrodes else kind for row, kind in enumerate(types)]
        data = raw.get_data(picks=np.arange(len(types)))
        data *= _microvolts_per_unit(types)
        for row, kind, was in zip(data, types, declared, strict=True):
            if (kind, was) == ("stim", "eeg"):
                row[:] = as_codes(row)
        bads = [name for name, label in zip(names, raw.ch_names, strict=True) if label in raw.info["bads"]]
        note_channels(names, no_electrodes, bads)
        return cls(data, raw.info["sfreq"], names, types, annotated_events(raw), bads=bads)

    def to_mne(self) -> mne.io.RawArray:
        """Convert to MNE.

        Returns
        -------
        mne.io.RawArray
            In V, with positions, bad channels and annotations. It has no IMU signals, whose rate differs.
        """
        import mne

        info = mne.create_info(list(self.channels), self.rate, list(self.channel_types))
        raw = mne.io.RawArray(self.eeg / _microvolts_per_unit(self.channel_types), info, verbose="error")
        raw.info["bads"] = list(self.bads)
        if any(map(has_position, self.channels)):
            raw.set_montage(mne_montage(self.channels), on_missing="ignore", verbose="error")
        notes = mne.Annotations(
            [event.onset for event in self.events],
            [event.duration for event in self.events],
            [event.label for event in self.events],
        )
        return raw.set_annotations(notes, emit_warning=False, verbose="error")


def annotated_events(raw: mne.io.BaseRaw, stretch: float = 1.0) -> list[Event]:
    """The annotations, with times from the first sample that are multiplied by `stretch`."""
    notes = raw.annotations
    return [
        Event(float(onset - raw.first_time) * stretch, float(duration) * stretch, str(label), ANNOTATIONS)
        for onset, duration, label in zip(notes.onset, notes.duration, notes.description, strict=True)
    ]


def as_codes(values: Array) -> Array:
    """Of a trigger channel that MNE took for EEG. If it was declared in µV, MNE has made volts of them."""
    return (values * (1e6 if np.abs(values).max(initial=0) < 0.1 else 1.0)).round(6)


def _known_bads(bads: Sequence[str], given: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    """Under the recording's `names`, which were `given` in another form if they are a cap's."""
    rows = set()
    for name in [bads] if isinstance(bads, str) else bads:
        found = [given.index(name)] if name in given else find([name], given)[0]
        if not found:
            warn(f"{name!r} is among `bads`, but the recording has no such channel.")
        rows.update(found)
    return tuple(names[row] for row in sorted(rows))


def _as_event(given: Any) -> Event:
    if isinstance(given, Event):
        return given if isinstance(given.label, str) else replace(given, label=str(given.label))
    # A plain triple could be a row of MNE's events, which counts samples and not seconds.
    raise GaitloopError(
        f"{given!r:.60} is no event. Give gaitloop.Event(onset, duration, label), in seconds."
    )


def _microvolts_per_unit(types: Sequence[str]) -> Array:
    return np.array([1e6 if kind in VOLTAGE_TYPES else 1.0 for kind in types])[:, None]
