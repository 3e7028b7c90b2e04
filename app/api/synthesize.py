"""`gaitloop synth`."""

from collections.abc import Sequence
from pathlib import Path

from gaitloop.api.arguments import Channels, SettingChanges, make_experiment
from gaitloop.api.inputs import RecordingLike
from gaitloop.api.outputs import protect_inputs
from gaitloop.core.recording import Recording
from gaitloop.scenarios.experiments import synthesis
from gaitloop.scenarios.experiments.experiment import Progress, no_progress
from gaitloop.streams.files.writing import check_target, write_recording
from gaitloop.streams.overrides import Overrides
from gaitloop.synth.components import Component


def synthesize(
    scenario: str | Path,
    out: str | Path | None = None,
    *,
    duration: float | None = None,
    subject: str | Path | None = None,
    seed: int = 0,
    session: int = 0,
    body: str | None = None,
    settings: SettingChanges = None,
    background: RecordingLike | None = None,
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    components: Sequence[Component] = (),
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> Recording:
    """A labelled open-loop recording, also written to `out` (.fif, .vhdr, .edf or .xdf) if that is given.

    `seed` fixes the person, and `session` their noise and behaviour. `rate`, `unit` and `channels` describe a
    `background` file; with none, `rate` and `channels` are those of the recording.
    """
    protect_inputs(out, background)
    if out is not None:
        check_target(out, overwrite)
    own = {"calibration_body": body}
    if background is None:
        own |= {"rate": rate, "montage": channels}  # type: ignore[dict-item]
    experiment = make_experiment(
        scenario,
        subject=subject,
        seed=seed,
        settings={**(settings or {}), **{key: value for key, value in own.items() if value is not None}},
        background=background,
        overrides=Overrides(unit=unit) if background is None else Overrides(rate, unit, channels),
        components=components,
    )
    recording = synthesis.synthesize(experiment, duration, session, progress)
    if out is not None:
        progress("Writing", 0.0)
        write_recording(recording, out, overwrite)
    return recording
