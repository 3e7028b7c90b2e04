"""The name, type and scale of each channel of a file or stream."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from gaitloop.core.channel_types import channel_type, declared_type, note_channels, strangers
from gaitloop.core.channels import find, standard_names, with_cap
from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import VOLTAGE_TYPES, Array
from gaitloop.streams.overrides import ListedChannel, Overrides
from gaitloop.streams.units import PLAUSIBLE_MICROVOLTS, microvolts_per, typical_amplitude

MAX_CHANNELS = 2048
UNIT_HELP = "`unit`: uV, mV or V, or for integer counts the size of one, such as 0.02235uV"


@dataclass(frozen=True)
class ChannelInfo:
    names: tuple[str, ...]
    types: tuple[str, ...]
    scale: Array
    """(channels, 1): the factor from stored numbers to µV. It is 1 for a channel that is not a voltage."""
    bads: tuple[str, ...] = ()


def interpret(
    labels: Sequence[str],
    units: Sequence[str],
    types: Sequence[str],
    overrides: Overrides,
    origin: str,
    trust_types: bool = False,
    bad_rows: Collection[int] = (),
) -> ChannelInfo:
    """Infer each channel's name, type and scale from what a file or stream declares.

    An empty label, unit or type is one that was not declared.

    Notes
    -----
    These are gaitloop's own rules.

    1. A declared EOG, ECG, EMG or trigger type is kept. Many formats declare every channel as EEG, so the
       name then decides, and a name that is no electrode's among electrodes is ``misc``. With `trust_types`,
       all declared types are kept.
    2. A type in a BIDS table replaces that one. Its unit counts where the source declares no voltage.
    3. The user's channel names replace the labels, and decide the types of those channels.
    4. The scale of a voltage channel comes from the user's unit, or else from the declared one. It is never
       guessed from the amplitude. A channel with no unit of voltage becomes ``misc``; if no channel has one,
       that is an error.
    5. Names become canonical 10-05 names, and unique.
    """
    check_width(len(labels), origin)
    names = [label.strip() or f"Ch{index + 1}" for index, label in enumerate(labels)]
    listed = _listed_rows(names, overrides.listed, origin)
    by_name = list(types) if trust_types else list(map(channel_type, names, types))
    stated = {row: _listed_type(entry, by_name[row], origin) for row, entry in listed.items() if entry.type}
    by_name = [stated.get(row, kind) for row, kind in enumerate(by_name)]
    no_electrodes = set() if trust_types else set(strangers(with_cap(tuple(names)), by_name)) - set(stated)
    kinds = ["misc" if row in no_electrodes else kind for row, kind in enumerate(by_name)]
    unlisted = [name for row, name in enumerate(names) if kinds[row] == "eeg" and row not in listed]
    if overrides.listed and unlisted:
        warn(f"The channels.tsv of {origin} lacks {', '.join(unlisted)}. They are taken for good EEG.")
    for row, name in _renamed((kinds, by_name), overrides, origin).items():
        names[row] = names[row] if name == "-" else name
        kinds[row] = channel_type(name)
        no_electrodes.discard(row)
    scale = _scale(names, kinds, _with_listed_units(units, listed), overrides, origin)
    unique = standard_names(names)
    bad = {*bad_rows, *(row for row, entry in listed.items() if entry.is_bad)}
    bads = tuple(unique[row] for row in sorted(bad))
    note_channels(unique, sorted(no_electrodes), bads)
    return ChannelInfo(unique, tuple(kinds), scale, bads)


def _listed_rows(
    names: Sequence[str], table: Sequence[ListedChannel], origin: str
) -> dict[int, ListedChannel]:
    """The table's entry for each row: by name, or by order if the table only has other names for them."""
    rows: dict[int, ListedChannel] = {}
    for entry, places in zip(table, find([entry.name for entry in table], names), strict=True):
        rows |= dict.fromkeys([names.index(entry.name)] if entry.name in names else places, entry)
    if len(rows) < len(names) == len(table) and all(table[row] is entry for row, entry in rows.items()):
        row = min(set(range(len(names))) - set(rows))
        warn(
            f"{origin} has {names[row]!r} where its channels.tsv has {table[row].name!r}. "
            "The channels are paired by their order."
        )
        return dict(enumerate(table))
    return rows


def check_width(channels: int, origin: str) -> None:
    if channels > MAX_CHANNELS:
        raise GaitloopError(
            f"{origin} has {channels:,} channels, and the limit is {MAX_CHANNELS:,}. "
            "Give it one column per channel and one row per sample."
        )


def check_amplitude(
    microvolts: Array, types: Sequence[str], rate: float, overrides: Overrides, origin: str
) -> None:
    """Refuse EEG whose amplitude shows that the declared unit is wrong. If the user gave the unit, only warn.

    The median of `typical_amplitude` over the EEG channels that are not flat must lie within
    `PLAUSIBLE_MICROVOLTS`. `microvolts` is (channels, samples).
    """
    rows = [row for row, kind in enumerate(types) if kind == "eeg"]
    sizes = [size for row in rows if (size := typical_amplitude(microvolts[row : row + 1], rate))]
    low, high = PLAUSIBLE_MICROVOLTS
    if not sizes or low <= (size := float(np.median(sizes))) <= high:
        return
    finding = f"the EEG of {origin} varies by {size:.3g} µV, where scalp EEG varies by about 5 to 100 µV"
    if overrides.microvolts is None:
        raise GaitloopError(f"In the unit that it declares, {finding}. Give {UNIT_HELP}.")
    warn(f"With `unit={overrides.unit!r}`, {finding}. Check the unit.")


def _listed_type(entry: ListedChannel, by_name: str, origin: str) -> str:
    kind = declared_type(entry.type)
    if (kind, by_name) == ("eeg", "stim"):
        return by_name
    # Converters write EEG for every channel whose type nobody set.
    if kind == "eeg" and channel_type(entry.name) != "eeg":
        warn(f"The channels.tsv of {origin} calls {entry.name} EEG, so it is decoded. Check its type there.")
    return kind


def _with_listed_units(units: Sequence[str], listed: dict[int, ListedChannel]) -> list[str]:
    """The source's own unit comes first, because converters list V whatever the file holds."""
    merged = list(units)
    for row, entry in listed.items():
        own, other = microvolts_per(units[row]), microvolts_per(entry.unit)
        if own is None:
            merged[row] = entry.unit or units[row]
        elif other not in (None, own):
            note(f"channels.tsv has {entry.unit} where the recording has {units[row]}, which is used.")
    return merged


def _renamed(typings: Sequence[Sequence[str]], overrides: Overrides, origin: str) -> dict[int, str]:
    """The user may name all channels, the voltages or the EEG, by any of these lists of types."""
    if overrides.channels is None:
        return {}
    choices = [list(range(len(typings[0])))]
    for kinds in typings:
        for chosen in (VOLTAGE_TYPES, ("eeg",)):
            choices.append([row for row, kind in enumerate(kinds) if kind in chosen])
    for rows in choices:
        if len(rows) == len(overrides.channels):
            return dict(zip(rows, overrides.channels, strict=True))
    total, signals = map(len, choices[:2])
    raise GaitloopError(
        f"`channels` gives {len(overrides.channels)} names, and {origin} has {signals} signal channels"
        f"{f' among {total}' * (total > signals)}. "
        "Give one name for each, in order, with - for any that is not EEG."
    )


def _scale(
    names: Sequence[str], kinds: list[str], units: Sequence[str], overrides: Overrides, origin: str
) -> Array:
    """Also changes `kinds` to ``misc`` where a voltage channel has no unit of voltage."""
    signals = [row for row, kind in enumerate(kinds) if kind in VOLTAGE_TYPES]
    factors = {row: overrides.microvolts or microvolts_per(units[row]) for row in signals}
    if signals and not any(factors.values()):
        unit = units[signals[0]].strip()
        cause = f"gives its unit as {unit!r}, which is not a voltage" if unit else "does not give its unit"
        raise GaitloopError(f"{origin} {cause}. Give {UNIT_HELP}.")
    scale = np.ones((len(names), 1))
    for row, factor in factors.items():
        if factor is None:
            kinds[row] = "misc"
            note(f"{names[row]} has no unit of voltage, so it is not used as EEG.")
        else:
            scale[row] = factor
    return scale
