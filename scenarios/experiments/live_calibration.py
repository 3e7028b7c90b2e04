"""Calibration trials with a person on a live stream."""

from dataclasses import replace
from pathlib import Path

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.scenarios.experiments.calibration import Material, gather
from gaitloop.scenarios.experiments.closed_loop import Plan
from gaitloop.scenarios.experiments.experiment import CALIBRATION, Experiment, Progress, silent
from gaitloop.scenarios.experiments.run_folder import STREAM
from gaitloop.scenarios.experiments.setup import Rig, open_feed
from gaitloop.scenarios.paradigm import paradigm_class


def record_calibration(
    experiment: Experiment, plan: Plan, path: Path, progress: Progress = silent
) -> Material:
    """The trials are kept in the XDF file at `path` as they go, so that a failed fit loses nothing."""
    scenario = experiment.scenario
    if plan.cues and not all(paradigm_class(part.kind).follows_cues for part in scenario.split()):
        raise GaitloopError(
            f"No cue can make a person do the trials of {scenario.name}. Let the program that sets them off "
            "send markers, and map them with --events."
        )
    feed = open_feed(experiment, plan.source, plan.intake)
    with Rig(experiment, feed, body="kinematic", cued=plan.cues, session=CALIBRATION) as rig:
        loop = rig.loop
        if feed.live and plan.cues:
            feed.live.expect_cues_followed()
        if plan.view != "none":
            rig.show(plan.view, camera="first", sway=plan.sway)
        rig.publish(plan.publish or STREAM)
        rig.record(path)
        if plan.cues:
            loop.follow_protocol(None if plan.duration else scenario.protocol_settings().calibration_trials)
        else:
            loop.follow_prompts()
        reason = rig.go(plan.duration, lambda share: progress(loop.stage.words or "Recording", share))
    note(f"The recording is kept in {path}.")
    if reason:
        warn(f"{reason} The decoder is fitted to the trials up to then.")
    material = gather(experiment, [path], progress=progress)
    parts = zip(scenario.tasks(plan.cues), material.parts, strict=True)
    return replace(material, parts=[(task, recordings) for task, (_, recordings) in parts])
