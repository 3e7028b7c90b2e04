"""`gaitloop synth`."""

from collections.abc import Sequence
from pathlib import Path

from gaitloop.api.arguments import (
    Channels,
    DeviceLike,
    SettingChanges,
    SubjectLike,
    make_experiment,
    with_engine,
)
from gaitloop.api.inputs import RecordingLike
from gaitloop.api.outputs import protect_inputs
from gaitloop.core.notices import note
from gaitloop.core.parameters import fill_doc
from gaitloop.core.recording import Recording
from gaitloop.scenarios.experiments import synthesis
from gaitloop.scenarios.experiments.experiment import Progress, no_progress
from gaitloop.streams.files.writing import check_output_file, write_recording
from gaitloop.streams.overrides import Overrides
from gaitloop.synth.components import Component


@fill_doc
def synthesize(
    scenario: str | Path,
    out: str | Path | None = None,
    *,
    duration: float | None = None,
    subject: SubjectLike = None,
    seed: int = 0,
    session: int = 0,
    body: str | None = None,
    engine: str | None = None,
    device: DeviceLike = None,
    settings: SettingChanges = None,
    background: RecordingLike | None = None,
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    components: Sequence[Component] = (),
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> Recording:
    """Record the synthetic subject in a scenario's calibration trials, in open loop.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    Recording
        EEG in µV with the true events, and IMU signals if the scenario has them.

    Examples
    --------
    >>> import gaitloop
    >>> recording = gaitloop.synthesize("imagery", duration=30, rate=128, channels=["C3", "Cz", "C4"])
    >>> recording.eeg.shape
    (3, 3840)
    >>> sorted({event.label for event in recording.events})
    ['baseline', 'free', 'imagery', 'rest']
    """
    protect_inputs(out, subject, background)
    if out is not None:
        check_output_file(out, overwrite)
    settings = with_engine(settings, engine, body)
    given = {"rate": rate, "montage": channels} if background is None else {}
    experiment = make_experiment(
        scenario,
        subject=subject,
        seed=seed,
        device=device,
        settings={**(settings or {}), **{key: value for key, value in given.items() if value is not None}},
        calibration_body=body or ("physics" if engine else None),
        background=background,
        overrides=Overrides(unit=unit) if background is None else Overrides(rate, unit, channels),
        components=components,
    )
    for text in experiment.scenario.channel_notes:
        note(text)
    recording = synthesis.synthesize(experiment, duration, session, progress)
    if out is not None:
        progress("Writing", 0.0)
        write_recording(recording, out, overwrite)
    return recording
