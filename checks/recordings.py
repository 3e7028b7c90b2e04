"""The synthetic recordings behind the checks: one person, on protocols that are shortened to save time."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

from gaitloop.checks.check import Skip
from gaitloop.checks.imu_rows import with_imu_rows
from gaitloop.checks.visual_confound import visual_confound
from gaitloop.core.recording import Recording
from gaitloop.core.settings import merge
from gaitloop.core.task import Task
from gaitloop.scenarios.experiments.experiment import CALIBRATION, TEST, Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.paradigm import names_file
from gaitloop.scenarios.scenario import Scenario
from gaitloop.scenarios.subject_basis import has_response
from gaitloop.synth.settings.artifacts import ELECTRODE_KINDS
from gaitloop.synth.settings.subject import SubjectSettings
from gaitloop.synth.twin.twin_file import read_twin

_SHORT_PROTOCOLS: dict[str, dict[str, Any]] = {
    "imagery": {"calibration_trials": 8, "trials": 4, "rest": 5.0, "imagery": 5.0},
    "gait-start": {"calibration_trials": 36, "trials": 14, "interval": (3.0, 4.0)},
    "turn": {"calibration_trials": 48, "trials": 18, "interval": (6.0, 7.0), "baseline": 30.0},
    "turn90": {"calibration_trials": 64, "trials": 24, "interval": (3.0, 4.0)},
    "obstacle": {"calibration_trials": 40, "trials": 16, "interval": (3.0, 5.0)},
    "slip": {"calibration_trials": 30, "trials": 10, "interval": (4.0, 6.0)},
}

NO_BRAIN_SIGNAL = {"subject.task_scale": 0.0}
NO_BODY_ARTIFACTS = {
    "subject.gait.scale": 0.0,
    "subject.jolt.scale": 0.0,
    "subject.ecg.scale": 0.0,
    "subject.emg": {"step_burst": 0.0, "startle_burst": 0.0, "task_gain": 1.0},
}
EYES_IGNORE_TASK = {
    "subject.imagery.blink_hold": 0.0,
    "subject.blinks": {"task_rate": 1.0, "event_chance": 0.0},
    "subject.saccades": {"task_rate": 1.0, "task_gaze": 0.0, "turn_gaze": 0.0},
}
EYES_FOLLOW_TASK = {
    "subject.imagery.blink_hold": 0.0,
    "subject.blinks": {"task_rate": 5.0, "event_chance": 0.8},
    "subject.saccades": {"task_rate": 3.0, "task_gaze": 0.2, "turn_gaze": 0.2},
}

_MOTION_FACTOR = 3.0
"""Times the gait artifact of active electrodes, which is too small to be decoded. Passive ones have 4."""
_LARGER_FACTOR = 2.5

_IMU_RATE = 100

REST_SECONDS = 180.0
_REST_DELAY_SECONDS = 12.0


class CheckRecordings:
    """`scenario` has one task. The user's settings, `chosen`, take precedence over the short protocols."""

    def __init__(self, scenario: Scenario, chosen: Mapping[str, Any], seed: int) -> None:
        given = merge({}, chosen)
        short = _SHORT_PROTOCOLS.get(scenario.kind, {})
        protocol = {key: value for key, value in short.items() if key not in given.get("protocol", {})}
        self.scenario, self.seed = scenario.changed({"protocol": protocol}), seed
        is_given = scenario.subject_name != "typical" or "preset" in given.get("subject", {})
        self.subject_name = scenario.subject_name if is_given else "strong"
        self._base = {} if is_given else {"subject.preset": "strong"}
        self.imu_places: tuple[str, ...] = ()
        """The sensors that the decoder uses. Every recording but the calibration has them as further rows."""
        self.imu_rate = scenario.imu_rate or (0 if "imu_rate" in given else _IMU_RATE)
        """Hz. A scenario without IMUs gets them for a decoder that needs them, unless the user set 0."""

    def confounded(self, artifacts: str) -> dict[str, Any]:
        """The changes by which `gait`, `eye` or `vision` follows the task, in the scenario's subject.

        The strong subject would hide that a decoder relies on them.
        """
        subject = {"subject.preset": "typical"} if self._base else {}
        if artifacts == "eye":
            return merge(subject, EYES_FOLLOW_TASK | NO_BODY_ARTIFACTS)
        if artifacts == "vision":
            return merge(subject, visual_confound(self.scenario.subject_settings()))
        riding = (
            {"protocol": {"position": "riding", "walker": "cued"}}
            if "position" in self._protocol_keys()
            else {}
        )
        person = self.scenario.subject_settings()
        _require_gait_artifact(person, self.scenario.single_task())
        scale = max(person.gait.scale, _MOTION_FACTOR / ELECTRODE_KINDS[person.electrodes].motion)
        return merge(subject, EYES_IGNORE_TASK | riding | {"subject.gait.scale": scale})

    def enlarged(self, artifacts: str) -> dict[str, Any]:
        """Further changes, which enlarge those artifacts, for a decoder that only just detects them."""
        person = self.experiment(self.confounded(artifacts)).scenario.subject_settings()
        if artifacts == "eye":
            sizes = {"blinks.scale": person.blinks.scale, "saccades.scale": person.saccades.scale}
        else:
            sizes = {"gait.scale": person.gait.scale, "emg.step_burst.mean": person.emg.step_burst.mean}
        return {f"subject.{key}": min(_LARGER_FACTOR * size, 1000) for key, size in sizes.items()}

    def experiment(self, *changes: Mapping[str, Any]) -> Experiment:
        """A twin's fitted parts take no changes but their `scale`, and `task_scale`, which removes them."""
        merged = self.scenario.applicable(reduce(merge, (self._base, *changes), {}))
        if self.imu_places:
            merged["imu_rate"] = self.imu_rate
        return Experiment(self.scenario.changed(merged), seed=self.seed)

    def calibration(self, *changes: Mapping[str, Any]) -> Recording:
        return synthesize(self.experiment(*changes), session=CALIBRATION)

    def test(self, *changes: Mapping[str, Any], repeat: int = 0) -> Recording:
        """A later session. With the same `repeat` it has the same trials and noise, whatever the changes."""
        trials = self.scenario.protocol_settings().trials
        short = {"imu_rate": 0, "protocol": {"baseline": 0.0, "calibration_trials": trials}}
        return with_imu_rows(
            synthesize(self.experiment(short, *changes), session=TEST + repeat), self.imu_places
        )

    def rest(self, repeat: int) -> tuple[Recording, float]:
        """A session that ends in `REST_SECONDS` of the idle state, and the time at which they begin."""
        start = self.scenario.protocol_settings().warm_up + _REST_DELAY_SECONDS
        wait = min(2 * (start + REST_SECONDS), 3600.0)
        pause = {"rest": wait, "free": 0.0} if "rest" in self._protocol_keys() else {"interval": (wait, wait)}
        if names_file(self.scenario.kind):
            pause = {"baseline": wait}  # the only rest that every paradigm has
        experiment = self.experiment({"imu_rate": 0, "protocol": {"baseline": 0.0, **pause}})
        recording = synthesize(experiment, start + REST_SECONDS, session=TEST + repeat)
        return with_imu_rows(recording, self.imu_places), start

    def _protocol_keys(self) -> set[str]:
        """Those of a built-in paradigm. A user's may have the same names and mean something else."""
        if names_file(self.scenario.kind):
            return set()
        return set(type(self.scenario.protocol_settings()).model_fields)


def _require_gait_artifact(person: SubjectSettings, task: Task) -> None:
    """A check that no decoder could fail on this twin is skipped."""
    if not person.twin:
        return
    twin = read_twin(person.twin)
    if twin.walks and not twin.gait:
        raise Skip(
            "This twin's gait artifact is part of its ongoing EEG, so it cannot be made to follow the task. "
            "Fit the twin to a recording with heel strikes, or run this check on a preset."
        )
    if task.kind == "event" and has_response(twin, task.active):
        raise Skip(
            "This twin's response holds the artifacts of the movement together with the brain signal, so "
            "neither can be removed alone. Run this check on a preset."
        )
