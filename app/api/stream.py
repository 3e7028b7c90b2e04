"""`gaitloop stream`."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from gaitloop.api.arguments import Channels, DeviceLike, Events, SettingChanges, SubjectLike, make_experiment
from gaitloop.api.inputs import RecordingLike, as_file, as_recording
from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import Source
from gaitloop.core.notices import note
from gaitloop.core.parameters import fill_doc
from gaitloop.core.recording import Recording
from gaitloop.scenarios.experiments.experiment import TEST, Progress, no_progress
from gaitloop.scenarios.experiments.synthetic_amplifier import SyntheticAmplifier
from gaitloop.scenarios.markers.labels import MarkerMap
from gaitloop.scenarios.markers.origins import warn_of_merging
from gaitloop.scenarios.paradigm import names_file
from gaitloop.streams.faults import parse_fault
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.inlets import MarkerInlet
from gaitloop.streams.lsl.player import play
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.replay import RecordingSource
from gaitloop.synth.components import Component


@fill_doc
def stream(
    source: RecordingLike,
    name: str,
    *,
    speed: float = 1.0,
    wait: bool | None = None,
    duration: float | None = None,
    faults: Sequence[str] = (),
    follow: str | None = None,
    events: Events = None,
    subject: SubjectLike = None,
    seed: int = 0,
    session: int = TEST,
    device: DeviceLike = None,
    settings: SettingChanges = None,
    background: RecordingLike | None = None,
    components: Sequence[Component] = (),
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    markers: str | None = None,
    lab_network: bool = False,
    progress: Progress = no_progress,
) -> float:
    """Play a recording on LSL, or stream a scenario's synthetic subject as an amplifier would.

    The call returns when the signal ends. Run it in another process than the one that receives.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    float
        Seconds of signal that were played.

    Examples
    --------
    >>> import gaitloop
    >>> round(gaitloop.stream("imagery", "amp", duration=1, settings={"rate": 128, "montage": "cap8"}))
    1
    """
    if lab_network:
        liblsl.configure(lab_network=True)
    source, overrides = as_file(source), Overrides(rate, unit, channels)
    played: Source
    if isinstance(source, Recording) or not (
        Path(source).suffix.lower() in ("", ".toml") or names_file(source)
    ):
        if follow:
            raise GaitloopError("A recording cannot follow cues. Name a scenario, or leave out `follow`.")
        if device is not None:
            raise GaitloopError("A recording moves no body. Name a scenario, or leave out `device`.")
        recording = as_recording(source, overrides, markers)
        warn_of_merging(recording.events)
        played, length = RecordingSource(recording), duration or recording.duration
        scheduled, waits = tuple(map(parse_fault, faults)), True
    else:
        experiment = make_experiment(
            source,
            subject=subject,
            seed=seed,
            device=device,
            settings=settings,
            faults=faults,
            background=background,
            overrides=overrides,
            components=components,
        )
        for text in experiment.scenario.channel_notes:
            note(text)
        marker_map = MarkerMap(events, experiment.scenario.tasks())
        played = SyntheticAmplifier(experiment, session, MarkerInlet(follow) if follow else None, marker_map)
        scheduled, waits, length = experiment.scenario.faults, speed != 1, duration or float("inf")
    waits = waits if wait is None else wait
    with closing(played):
        progress(f"Waiting for a consumer of {name}" if waits else f"Streaming {name}", 0.0)
        return play(
            played,
            name,
            speed=speed,
            wait=waits,
            duration=duration,
            faults=scheduled,
            seed=seed,
            follows_cues=bool(follow),
            on_progress=lambda seconds: progress(f"Streaming {name}", seconds / length),
        )
