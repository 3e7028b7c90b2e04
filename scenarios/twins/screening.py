"""Checks the recordings before a twin is fitted, and finds the subspace in which they have signal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaitloop.core.channels import EOG_CHANNELS, cap_label, electrodes, site_of
from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Recording
from gaitloop.scenarios.twins.timeline import Timeline

MAX_CHANNELS = 160
MAX_SECONDS = 4 * 3600
MAX_CHANNEL_SECONDS = 64 * 2 * 3600
MIN_RATE = 64.0  # Hz

_FLAT = 1e-6
"""A channel's variance, as a share of the median channel's."""
_BRIDGED = 2e-3
"""The variance of two channels' difference, as a share of that of the median channel and its most alike."""
_NO_SIGNAL = 1e-6
"""An axis's variance, as a share of the median axis's."""


def placed_recordings(recordings: Sequence[Recording]) -> tuple[list[Recording], list[str]]:
    """With only the channels that have a 10-05 site, and under its name; and a sentence on any others."""
    first, known = recordings[0], (*electrodes(), *EOG_CHANNELS)
    sites = {name: site_of(name) if cap_label(name) else name for name in first.channels}
    placed = list({site: name for name, site in reversed(sites.items()) if site in known}.values())[::-1]
    if not any(sites[name] in electrodes() for name in placed):
        raise GaitloopError(
            f"The recordings have no channel with a 10-05 name, only {_listed(first.channels)}. "
            "A twin needs electrode positions, so name them with `channels`."
        )
    seconds = sum(each.duration for each in recordings)
    if len(placed) > MAX_CHANNELS:
        raise GaitloopError(
            f"The recordings have {len(placed)} electrodes, and a twin can have {MAX_CHANNELS}. "
            "Choose some with `settings={'montage': [...]}`."
        )
    if seconds > (most := min(MAX_SECONDS, MAX_CHANNEL_SECONDS / len(placed))):
        raise GaitloopError(
            f"The recordings last {seconds / 60:,.0f} minutes. With {len(placed)} channels, a twin is "
            f"fitted to at most {most / 60:,.0f}. Give fewer files."
        )
    if first.rate < MIN_RATE:
        raise GaitloopError(
            f"The recordings have {first.rate:g} Hz, and a twin needs at least {MIN_RATE:g}. "
            "Export them at their original rate."
        )
    unplaced = [name for name in first.channels if name not in placed]
    faults = [f"{_listed(unplaced)}: no position in the 10-05 system, so the twin lacks them."] * bool(
        unplaced
    )
    return [
        replace(each.pick(placed), channels=[sites[name] for name in placed]) for each in recordings
    ], faults


def signal_basis(timeline: Timeline, channels: Sequence[str], seconds: int) -> tuple[Array, list[str]]:
    """Orthonormal rows that span the signal, and sentences on flat and bridged channels.

    The twin has signal only in this subspace, so it keeps a flat channel, a bridge or an average reference.
    `seconds` of ongoing EEG limit the number of sources that can be fitted.
    """
    steps = np.diff(timeline.eeg)[:, timeline.is_usable[1:]]
    covariance = np.atleast_2d(np.cov(steps))
    variances = np.diag(covariance)
    if variances.max() < 1e-12:
        raise GaitloopError("Every channel of the recordings is flat. Check that these are the right files.")
    is_flat = variances < _FLAT * np.median(variances[variances > 1e-12])
    names, faults = np.array(channels), []
    if is_flat.any():
        faults.append(f"{_listed(names[is_flat].tolist())}: flat in the recordings, and so in the twin.")
    live = covariance[~is_flat][:, ~is_flat]
    distances = np.diag(live)[:, None] + np.diag(live) - 2 * live + np.diag(np.full(len(live), np.inf))
    usual = min(np.median(distances.min(axis=1)) or np.inf, np.median(np.diag(live)))
    if pairs := names[~is_flat][np.argwhere(np.triu(distances < _BRIDGED * usual))].tolist():
        listed = _listed([" and ".join(pair) for pair in pairs])
        faults.append(f"{listed}: bridged in the recordings, and so in the twin.")
    values, axes = np.linalg.eigh(live)
    kept = values > max(_NO_SIGNAL * np.median(values), 1e-11 * values[-1])
    if seconds < kept.sum():
        raise GaitloopError(
            f"A twin of {kept.sum()} channels needs {kept.sum()} s of ongoing EEG, and the recordings have "
            f"{seconds} s. Add more files, or choose fewer channels with `settings={{'montage': [...]}}`."
        )
    basis = np.zeros((kept.sum(), len(channels)))
    basis[:, ~is_flat] = axes[:, kept].T
    return basis, faults


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + f" and {len(names) - 8} more" * (len(names) > 8)
