"""`gaitloop synth`."""

from collections.abc import Sequence
from pathlib import Path

from gaitloop.api.arguments import Changes, Channels, make_experiment
from gaitloop.api.inputs import Given
from gaitloop.api.outputs import spare_inputs
from gaitloop.core.recording import Recording
from gaitloop.scenarios.experiments import synthesis
from gaitloop.scenarios.experiments.experiment import Progress, silent
from gaitloop.streams.files.writing import check_target, write_recording
from gaitloop.streams.overrides import Hints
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
    settings: Changes = None,
    background: Given | None = None,
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    components: Sequence[Component] = (),
    overwrite: bool = False,
    progress: Progress = silent,
) -> Recording:
    """A labelled open-loop recording, also written to `out` (.fif, .vhdr, .edf or .xdf) if that is given.

    `seed` fixes the person, and `session` their noise and behaviour. `rate`, `unit` and `channels` describe a
    `background` file; with none, `rate` and `channels` are those of the recording.
    """
    spare_inputs(out, background)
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
        hints=Hints(unit=unit) if background is None else Hints(rate, unit, channels),
        components=components,
    )
    recording = synthesis.synthesize(experiment, duration, session, progress)
    if out is not None:
        progress("Writing", 0.0)
        write_recording(recording, out, overwrite)
    return recording
