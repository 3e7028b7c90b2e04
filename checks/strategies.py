"""Hypothesis strategies for properties of your own. Each shrinks towards a clean, plain case.

They draw parameters and a seed, never samples, so every signal is one that an amplifier could give.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from hypothesis import strategies as st

from gaitloop.checks.chunking import Chunking
from gaitloop.checks.signal_faults import OF_ONE_CHANNEL, USUAL_SIZES, Kind, SignalFault
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.recording import Recording
from gaitloop.core.settings import merge
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.synth.montages import MONTAGES, montage
from gaitloop.synth.settings.presets import load_subject
from gaitloop.synth.settings.subject import SubjectSettings

__all__ = ["chunkings", "faults", "montages", "recordings", "subjects"]

_CORE = ("Cz", "C3", "C4")
_PLAIN_BLOCK = 10
_SHARES = (0.125, 0.25, 0.5, 1.0, 2.0)
_GAINS = (1.25, 0.8, 1.5, 2.0, 0.5, 4.0, 0.25)


def _steps(most: float) -> st.SearchStrategy[float]:
    """Round numbers from 0, which read better in a failing example than arbitrary floats."""
    return st.integers(0, 20).map(lambda step: round(most * step / 20, 9))


def subjects(
    *,
    presets: Sequence[str] = ("typical", "strong", "weak", "patient"),
    electrodes: Sequence[str] = ("active", "passive", "dry"),
    max_artifact_scale: float = 2.0,
    max_cap_shift: float = 0.01,
) -> st.SearchStrategy[SubjectSettings]:
    """A person's settings. Shrinks to the first preset and electrodes, no artifacts and a centred cap.

    `max_cap_shift` is in metres.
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
    *, including: Sequence[str] = _CORE, min_channels: int = 3, max_channels: int = 32
) -> st.SearchStrategy[tuple[str, ...]]:
    """Electrodes of a 64-channel cap, in any order. Shrinks to `including`, or as few more as are needed."""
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
    """Labelled synthetic recordings. Shrinks to the shortest, of the plainest subject, seed 0.

    Without `montages` they have the scenario's channels. A seed is a person, as `--seed` is, and none of
    these recordings shares noise with that person's calibration. `settings` are as for `--set`.
    """
    base = load_scenario(scenario, merge({"protocol.baseline": 0}, settings or {}))

    def record(subject: SubjectSettings, channels: Sequence[str], seed: int, seconds: int) -> Recording:
        person = {"preset": "population", **subject.model_dump(exclude_defaults=True)}
        own = base.model_copy(update={"subject": person, "montage": tuple(channels)})
        return synthesize(Experiment(own, seed=seed), seconds, session=1)

    caps = st.just(base.channels) if montages is None else montages
    return st.builds(record, subjects, caps, seeds, st.integers(min_duration, max_duration))


def faults(
    *, kinds: Sequence[str] = get_args(Kind), channels: Sequence[str] = (), max_at: float = 5.0
) -> st.SearchStrategy[SignalFault]:
    """Faults for `fault.apply(recording)`. Shrinks to the first kind, which is `none`, mild and at time 0.

    Sizes reach twice those that the checks use. A fault of one electrode strikes one of `channels`, or Cz.
    """

    def of_kind(kind: Any) -> st.SearchStrategy[SignalFault]:
        if kind == "none":
            return st.just(SignalFault())
        sizes = [USUAL_SIZES[kind] * share for share in _SHARES] if kind in USUAL_SIZES else [None]
        places = [None, *channels] if kind in (*OF_ONE_CHANNEL, "nan_burst") else [None]
        return st.builds(
            SignalFault,
            kind=st.just(kind),
            at=_steps(max_at),
            size=st.sampled_from(_GAINS if kind == "gain" else sizes),
            channel=st.sampled_from(places),
        )

    for kind in kinds:
        if kind not in get_args(Kind):
            raise unknown("fault", kind, get_args(Kind))
    return st.sampled_from(kinds).flatmap(of_kind)


def chunkings(*, min_size: int = 0, max_size: int = 2000, max_sizes: int = 6) -> st.SearchStrategy[Chunking]:
    """Ways to cut a stream, for `chunking.blocks(eeg)`. Shrinks to even blocks of 10 samples.

    Empty and one-sample blocks are drawn often, unless `min_size` rules them out.
    """
    if not 0 <= min_size <= max_size or max_size < 1:
        raise GaitloopError(
            f"Blocks cannot have {min_size} to {max_size} samples. Give 0 <= min_size <= max_size > 0."
        )
    plain = min(max(_PLAIN_BLOCK, min_size), max_size)
    edges = [plain, *(size for size in (1, 0) if size >= min_size)]
    sizes = st.one_of(st.sampled_from(edges), st.integers(min_size, max_size))
    return st.lists(sizes, min_size=1, max_size=max_sizes).filter(any).map(lambda each: Chunking(tuple(each)))
