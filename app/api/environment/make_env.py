"""`gaitloop.make_env`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gymnasium.envs.registration import EnvSpec

from gaitloop.api.arguments import (
    Channels,
    DeviceLike,
    Events,
    SettingChanges,
    SubjectLike,
    make_experiment,
    with_engine,
)
from gaitloop.api.environment.loop_env import RENDER_MODES, EpisodeOptions, LoopEnv
from gaitloop.api.inputs import RecordingLike, as_source
from gaitloop.api.outputs import protect_inputs
from gaitloop.api.replay import picture_size
from gaitloop.api.run import check_model_settings, model_defaults, warn_of_synthetic_calibration
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.interfaces import Body, Source
from gaitloop.core.parameters import fill_doc
from gaitloop.decoders.model import Model
from gaitloop.scenarios.experiments.calibration import check_decoder_exists, collect_calibration, fit
from gaitloop.scenarios.experiments.closed_loop import RunOptions, check_run_options
from gaitloop.scenarios.experiments.experiment import InputOptions, Progress, no_progress
from gaitloop.scenarios.experiments.run_folder import check_out
from gaitloop.scenarios.stepping.rewards import default_reward
from gaitloop.scenarios.user_parts.objects import is_factory
from gaitloop.scenarios.user_parts.source import is_user_source
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.liblsl import stream_name
from gaitloop.streams.overrides import Overrides
from gaitloop.synth.components import Component
from gaitloop.vr.options import require_panda3d

_ID = "gaitloop/Loop-v0"
_SIZE = (640, 360)


@fill_doc
def make_env(
    scenario: str | Path,
    out: str | Path | None = None,
    *,
    model: Model | str | Path | None = None,
    source: RecordingLike | Source | Callable[..., Source] | None = None,
    decoder: Any = None,
    duration: float | None = None,
    reward: Callable[[dict[str, Any]], float] | None = None,
    end_at_fall: bool = True,
    events: Events = None,
    subject: SubjectLike = None,
    seed: int | None = None,
    body: str | Body | Callable[..., Body] | None = None,
    engine: str | None = None,
    device: DeviceLike = None,
    render_mode: str | None = None,
    size: str | tuple[int, int] | None = None,
    view: str = "none",
    camera: str | None = None,
    sway: bool = True,
    video: bool = False,
    realtime: bool = False,
    delay: float | None = None,
    faults: Sequence[str] = (),
    settings: SettingChanges = None,
    background: RecordingLike | None = None,
    components: Sequence[Component] = (),
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    cues: bool = False,
    markers: str | None = None,
    imu: str | None = None,
    publish: str | None = None,
    timeout: float = 10.0,
    lab_network: bool = False,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> LoopEnv:
    """Make the closed loop a Gymnasium environment, in which your policy takes the decoder's place.

    A step is one hop. The observation has ``eeg``, the new (channels, samples) in µV, and where there are
    IMUs, ``imu``. An action is the index of a label, with 0 the idle one, or the list of `Decision` that a
    decoder's ``push`` returns. It goes through the command rule, the command gate and the supervisor.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    gymnasium.Env
        It also has ``tasks``, ``channels``, ``rate``, ``hop`` in seconds, ``imu_places``, ``model``,
        ``calibration``, which is the person's list of `Recording`, and ``result``, which is the `Result` of
        the last episode that ended.

    Notes
    -----
    A fall terminates an episode, and the end of the time, the trials or the source truncates it. Ground truth
    is in ``info["ground_truth"]`` and nowhere else.

    The reward is +1 for each scored second under the right command and -1 for each under a wrong one. In an
    event task it is +1 for each detection and -1 for each false command. A fall adds -10.

    The first episode is the session of `run`, and each further ``reset()`` gives a new session of the same
    person. ``reset`` takes the options ``session``, from 1, and ``out``, a folder for that episode.

    Examples
    --------
    >>> import gaitloop
    >>> small = {"rate": 128, "montage": "cap8"}
    >>> env = gaitloop.make_env("imagery", body="kinematic", duration=30, settings=small)
    >>> observation, info = env.reset(seed=1)
    >>> observation["eeg"].shape
    (8, 64)
    >>> terminated = truncated = False
    >>> while not (terminated or truncated):
    ...     observation, reward, terminated, truncated, info = env.step(info["ground_truth"]["label"])
    >>> env.result.metrics["balanced_accuracy"]
    1.0
    """
    given = dict(locals())
    if lab_network:
        liblsl.configure(lab_network=True)
    if render_mode not in (None, *RENDER_MODES):
        raise unknown("render mode", str(render_mode), RENDER_MODES)
    if reward is not None and not callable(reward):
        raise GaitloopError(f"`reward` is {reward!r}. Give a function that takes a step's info.")
    source, pixels = as_source(source), picture_size(size or _SIZE)
    protect_inputs(out, source, model, scenario, subject, background)
    folder, overrides = None if out is None else check_out(out, overwrite), Overrides(rate, unit, channels)
    if video and folder is None:
        raise GaitloopError("A video is written into the run folder. Give `out` too.")
    if video or render_mode:
        require_panda3d("A picture of the corridor")
    settings = with_engine(settings, engine, body)
    model, seed, settings = model_defaults(scenario, model, decoder, subject, seed, settings, source is None)
    experiment = make_experiment(
        scenario,
        decoder=model.decoder_name if model else decoder,
        subject=subject,
        seed=seed or 0,
        device=device,
        settings=settings,
        delay=delay,
        faults=faults,
        background=background,
        overrides=overrides,
        components=components,
    )
    inputs = InputOptions(events, overrides, markers, imu, timeout)
    options = RunOptions(source, inputs, duration, body, view, camera, sway, realtime, False, cues, publish)
    check_run_options(experiment, options)
    check_model_settings(model, experiment)
    calibration = None
    if decoder is not None and model is None:
        check_decoder_exists(experiment)
        warn_of_synthetic_calibration(options)
        calibration = collect_calibration(experiment, progress=progress)
        model, seed = fit(experiment, calibration, progress), experiment.seed
    episodes = EpisodeOptions(
        folder, overwrite, video, pixels, reward or default_reward, end_at_fall, seed is not None, progress
    )
    env = LoopEnv(experiment, options, episodes, model, calibration, render_mode)
    # Gymnasium copies a spec's arguments, which must not happen to a device's driver.
    objects = [source] * is_user_source(source) + [body] * (not isinstance(body, str | None))
    if all(map(is_factory, objects)):
        copied = given | {"out": None, "video": False, "model": model, "seed": seed, "settings": settings}
        is_timed = bool(realtime or view != "none" or publish or stream_name(source))
        env.spec = EnvSpec(
            _ID, "gaitloop:make_env", nondeterministic=is_timed, order_enforce=False, kwargs=copied
        )
    return env
