"""Hypothesis strategies for writing further properties. Each shrinks towards a clean, simple case.

They draw parameters and a seed, never samples, so every signal is one that an amplifier could give.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from hypothesis import strategies as st

from gaitloop.checks.chunking import Chunking
from gaitloop.checks.signal_faults import InjectedKind, SignalFault
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.recording import Recording
from gaitloop.core.settings import merge
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.scenario import load_scenario, subject_values
from gaitloop.streams.faults import DEFAULT_SIZES, SINGLE_CHANNEL
from gaitloop.synth.montages import MONTAGES, montage
from gaitloop.synth.settings.presets import load_subject
from gaitloop.synth.settings.subject import SubjectSettings

__all__ = ["chunkings", "faults", "montages", "recordings", "subjects"]

_CENTRAL_CHANNELS = ("Cz", "C3", "C4")
_DEFAULT_BLOCK = 10
_SHARES = (0.125, 0.25, 0.5, 1.0, 2.0)
_GAINS = (1.25, 0.8, 1.5, 2.0, 0.5, 4.0, 0.25)


def _steps(most: float) -> st.SearchStrategy[float]:
    """Round numbers from 0, which read better in a failing example than arbitrary floats."""
    return st.integers(0, 20).map(lambda step: round(most * step / 20, 9))


def subjects(
    *,
    presets: Sequence[str | Path] = ("typical", "strong", "weak", "patient"),
    electrodes: Sequence[str] = ("active", "passive", "dry"),
    max_artifact_scale: float = 2.0,
    max_cap_shift: float = 0.01,
) -> st.SearchStrategy[SubjectSettings]:
    """Draw the settings of a synthetic subject.

    Parameters
    ----------
    presets : sequence of str | Path, default ('typical', 'strong', 'weak', 'patient')
        The presets to start from. The others are population and null, and any twin or subject file.
    electrodes : sequence of str, default ('active', 'passive', 'dry')
        The kinds of electrode, of these three.
    max_artifact_scale : float, default 2.0
        The largest factor on all artifacts, 0 or more.
    max_cap_shift : float, default 0.01
        The largest shift of the cap in metres, from 0 to 0.05, along each of its two axes.

    Returns
    -------
    SearchStrategy of SubjectSettings
        It shrinks to the first preset and electrodes, no artifacts and a centred cap.

    Examples
    --------
    >>> from hypothesis import find
    >>> from gaitloop.checks.strategies import subjects
    >>> find(subjects(), lambda subject: subject.electrodes != "active").electrodes
    'passive'
    """
    shifts = _steps(max_cap_shift).flatmap(lambda shift: st.sampled_from((shift, 0.0 - shift)))
    changes = {
        "electrodes": st.sampled_from(electrodes),
        "artifact_scale": _steps(max_artifact_scale),
        "head.cap_forward": shifts,
        "head.cap_left": shifts,
    }
    return st.builds(load_subject, st.sampled_from(presets), st.fixed_dictionaries(changes))


def montages(
    *, including: Sequence[str] = _CENTRAL_CHANNELS, min_channels: int = 3, max_channels: int = 32
) -> st.SearchStrategy[tuple[str, ...]]:
    """Draw electrodes of a 64-channel cap, in any order.

    Parameters
    ----------
    including : sequence of str, default ('Cz', 'C3', 'C4')
        The 10-05 electrodes that every montage has.
    min_channels : int, default 3
        The fewest electrodes, up to 64.
    max_channels : int, default 32
        The most electrodes. At least `min_channels`, and at least as many as `including` has.

    Returns
    -------
    SearchStrategy of tuple of str
        It shrinks to `including`, with as few more as `min_channels` needs.

    Examples
    --------
    >>> from hypothesis import find
    >>> from gaitloop.checks.strategies import montages
    >>> find(montages(), lambda channels: True)
    ('Cz', 'C3', 'C4')
    """
    needed = montage(including) if including else ()
    others = [name for name in MONTAGES["cap64"] if name not in needed]
    fewest = max(min_channels, len(needed), 1)
    if not fewest <= min(max_channels, len(needed) + len(others)):
        raise GaitloopError(
            f"No montage of a 64-channel cap has at least {fewest} and at most {max_channels} channels. "
            "Lower min_channels, include fewer, or raise max_channels."
        )
    extra = st.lists(
        st.sampled_from(others),
        unique=True,
        min_size=fewest - len(needed),
        max_size=max_channels - len(needed),
    )
    return extra.flatmap(lambda more: st.permutations([*needed, *more])).map(tuple)


_ANY_SUBJECT, _ANY_SEED = subjects(), st.integers(0, 2**16)


def recordings(
    scenario: str | Path = "imagery",
    *,
    subjects: st.SearchStrategy[SubjectSettings] = _ANY_SUBJECT,
    montages: st.SearchStrategy[tuple[str, ...]] | None = None,
    seeds: st.SearchStrategy[int] = _ANY_SEED,
    min_duration: int = 10,
    max_duration: int = 30,
    settings: Mapping[str, Any] | None = None,
) -> st.SearchStrategy[Recording]:
    """Draw labelled synthetic recordings.

    Parameters
    ----------
    scenario : str | Path, default 'imagery'
        The name of a built-in scenario, or a TOML file.
    subjects : SearchStrategy of SubjectSettings, optional
        The subjects. By default, ``subjects()``.
    montages : SearchStrategy of tuple of str | None, default None
        The channels. By default, the scenario's.
    seeds : SearchStrategy of int, optional
        By default from 0 to 65,536. A seed is a person, as in `gaitloop.calibrate`, or a session of a twin.
        No recording shares noise with that person's calibration.
    min_duration : int, default 10
        The shortest recording in seconds, above 0.
    max_duration : int, default 30
        The longest recording in seconds, at least `min_duration`.
    settings : dict | None, default None
        Changes to the scenario, with dotted keys, such as ``{"rate": 250}``.

    Returns
    -------
    SearchStrategy of Recording
        It shrinks to the shortest recording of the simplest subject, with seed 0.

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> from gaitloop.checks.strategies import recordings
    >>> @settings(max_examples=2, deadline=None)
    ... @given(recordings(min_duration=2, max_duration=2, settings={"rate": 100, "montage": "cap8"}))
    ... def test_shape(recording):
    ...     assert recording.eeg.shape == (8, 200)
    >>> test_shape()
    """
    base = load_scenario(scenario, merge({"protocol.baseline": 0}, settings or {}))

    def record(subject: SubjectSettings, channels: Sequence[str], seed: int, seconds: int) -> Recording:
        cap = channels if isinstance(channels, str) else tuple(channels)
        changed = base.model_copy(update={"subject": subject_values(subject), "montage": cap})
        return synthesize(Experiment(changed, seed=seed), seconds, session=1)

    caps = st.just(base.montage) if montages is None else montages
    return st.builds(record, subjects, caps, seeds, st.integers(min_duration, max_duration))


def faults(
    *, kinds: Sequence[str] = get_args(InjectedKind), channels: Sequence[str] = (), max_at: float = 5.0
) -> st.SearchStrategy[SignalFault]:
    """Draw faults of the signal, for ``fault.apply(recording)``.

    Parameters
    ----------
    kinds : sequence of str, optional
        Some of the kinds of `SignalFault`. By default all, of which the first is ``"none"``.
    channels : sequence of str, default ()
        The electrodes that a fault of one electrode may be on, besides Cz.
    max_at : float, default 5.0
        The latest onset in seconds, 0 or more.

    Returns
    -------
    SearchStrategy of SignalFault
        Sizes are from an eighth to twice those that the checks use, and gains from 0.25 to 4. It shrinks to
        the first kind, with the mildest size, at time 0.

    Examples
    --------
    >>> from hypothesis import find
    >>> from gaitloop.checks.strategies import faults
    >>> fault = find(faults(kinds=["mains"]), lambda fault: fault.size > 30)
    >>> fault.size, fault.at
    (50.0, 0.0)
    """

    def of_kind(kind: Any) -> st.SearchStrategy[SignalFault]:
        if kind == "none":
            return st.just(SignalFault())
        sizes = [DEFAULT_SIZES[kind] * share for share in _SHARES] if kind in DEFAULT_SIZES else [None]
        places = [None, *channels] if kind in (*SINGLE_CHANNEL, "nan_burst") else [None]
        return st.builds(
            SignalFault,
            kind=st.just(kind),
            at=_steps(max_at),
            size=st.sampled_from(_GAINS if kind == "gain" else sizes),
            channel=st.sampled_from(places),
        )

    for kind in kinds:
        if kind not in get_args(InjectedKind):
            raise unknown("fault", kind, get_args(InjectedKind))
    return st.sampled_from(kinds).flatmap(of_kind)


def chunkings(*, min_size: int = 0, max_size: int = 2000, max_sizes: int = 6) -> st.SearchStrategy[Chunking]:
    """Draw ways to cut a stream, for ``chunking.blocks(eeg)``.

    Parameters
    ----------
    min_size : int, default 0
        The smallest block in samples, 0 or more. Empty and one-sample blocks are drawn often, if allowed.
    max_size : int, default 2000
        The largest block in samples, at least 1 and at least `min_size`.
    max_sizes : int, default 6
        The most sizes that are used in turn, from 1.

    Returns
    -------
    SearchStrategy of Chunking
        It shrinks to equal blocks of 10 samples, or of the allowed size nearest to that.

    Examples
    --------
    >>> from hypothesis import find
    >>> from gaitloop.checks.strategies import chunkings
    >>> find(chunkings(), lambda chunking: True)
    Chunking(sizes=(10,))
    """
    if not 0 <= min_size <= max_size or max_size < 1:
        raise GaitloopError(
            f"Blocks cannot have {min_size} to {max_size} samples. Give 0 <= min_size <= max_size > 0."
        )
    default = min(max(_DEFAULT_BLOCK, min_size), max_size)
    edges = [default, *(size for size in (1, 0) if size >= min_size)]
    sizes = st.one_of(st.sampled_from(edges), st.integers(min_size, max_size))
    return st.lists(sizes, min_size=1, max_size=max_sizes).filter(any).map(lambda each: Chunking(tuple(each)))
