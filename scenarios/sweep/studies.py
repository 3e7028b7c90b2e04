"""How each of the five studies is run on a synthetic cohort."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from gaitloop.decoders.published.hjorth import CLEANING
from gaitloop.scenarios.sweep.conditions import RunMode
from gaitloop.scenarios.sweep.pooling import Pooling

SHORTCUTS = {"rate": 250, "imu_rate": 0, "subject.preset": "population"}
"""For every study. No decoder looks above 125 Hz or at an IMU, and half the rate is half the work."""


@dataclass(frozen=True)
class Arm:
    """One condition of a study."""

    mode: RunMode
    settings: Mapping[str, Any] = field(default_factory=dict)
    """What makes the condition. They take precedence over the user's."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """Those that the user may change."""
    people: Mapping[str, Any] = field(default_factory=dict)
    """Who takes part, unless the user names a subject."""
    pooling: Pooling | None = None
    shares_cleaning: bool = False

    def null(self) -> "Arm":
        """The same people with no task signal in the brain. Their artifacts stay."""
        return replace(self, settings={**self.settings, "subject.task_scale": 0.0})


@dataclass(frozen=True)
class Study:
    """It is named after its scenario, and decoded by that scenario's `study_decoder`."""

    source: str
    method: str
    settings: Mapping[str, Any]
    arms: Mapping[str, Arm]
    laboratory: Mapping[str, Any] = field(default_factory=dict)
    """The noise of its recordings, where that differs from the population's. A twin keeps its own."""


_GOOD_PERFORMERS = {"subject.preset": "strong", "subject.task_scale": 0.77}
"""With its own `task_scale` of 1.8, the preset scores 0.97 in this protocol, far above the study's people."""
_PATIENTS = {"subject.preset": "patient"}
_QUIET_LABORATORY = {f"subject.{name}.scale": 0.35 for name in ("background", "contact", "blinks")}
_CZ = {"decoder.channels": ("Cz",)}
_BRAIN_ONLY = {"subject.slip_artifacts": False}
_SPEEDS = (1.6 / 3.6, 2.5 / 3.6)  # m/s
_HALF = {"protocol.calibration_trials": 20}

STUDIES = {
    "imagery": Study(
        "Ferrero et al. 2021",
        "10 open-loop trials in 5 folds, where the study left one trial out; then 5 closed-loop trials. "
        "Its two good performers are people of the preset strong, with task signals sized to their accuracy. "
        "Its novices are the population.",
        {"folds": 5},
        {
            "open loop": Arm("cross-validation", people=_GOOD_PERFORMERS),
            "closed loop": Arm("closed loop", people=_GOOD_PERFORMERS),
            "novices": Arm("cross-validation"),
        },
    ),
    "turn": Study(
        "Quiles et al. 2022",
        "80 turns. The generic setting is scored in 4 folds. The personal band and classifier are chosen on "
        "the first 60, and as in the study their accuracy is that of the folds that chose them. Their "
        "detections are counted by the study's rule on the last 20. Both settings clean with H-infinity.",
        {"folds": 4},
        {
            "generic": Arm("cross-validation"),
            "personal": Arm("hold-out", {"decoder.choice": "personal", "decoder.cleaning": ("h-infinity",)}),
        },
    ),
    "turn90": Study(
        "Anand et al.",
        "200 trials in the study's fixed order, with its pauses, and passive electrodes against FCz. The "
        "study does not define the onset of a straight trial; here it is the start from standing. Only the "
        "last of its 5 folds is tested.",
        {"protocol.design": "study", "decoder.cleaning": CLEANING},
        {
            "svm": Arm("hold-out", shares_cleaning=True),
            "svm, 1 s lag": Arm("hold-out", {"decoder.lag": 1.0}, shares_cleaning=True),
            "xgboost": Arm("hold-out", {"decoder.classifier": "xgboost"}, shares_cleaning=True),
        },
    ),
    "obstacle": Study(
        "Iáñez et al.",
        "42 obstacles. Healthy people are scored in 3 folds. The same seeds serve as patients, who are "
        "tested on the last third, as in the study. The background's amplitude is 0.35 of the population's, "
        "as in the real recording of foot lifts.",
        {"folds": 3},
        {
            "healthy": Arm("cross-validation"),
            "patient": Arm("hold-out", _PATIENTS),
            "patient, upgraded": Arm("hold-out", _PATIENTS | {"decoder.upgrade": True}),
        },
        _QUIET_LABORATORY,
    ),
    "slip": Study(
        "Barros Neto 2023",
        "40 rope pulls at 2.5 km/h, of which the last 10 are tested. They come after 3 to 5 s of walking "
        "and not 30 to 60 s, so the subject's habituation to slips in quick succession is switched off. "
        "With both speeds, each person has 20 pulls at 1.6 km/h and 20 at 2.5 km/h.",
        {
            "folds": 4,
            "protocol": {"calibration_trials": 40, "cause": "rope", "interval": (3.0, 5.0)},
            "subject.pep.expectation": 0.0,
        },
        {
            "all channels": Arm("hold-out"),
            "Cz": Arm("hold-out", _CZ),
            "all channels, brain only": Arm("hold-out", _BRAIN_ONLY),
            "Cz, brain only": Arm("hold-out", _CZ | _BRAIN_ONLY),
            "another person": Arm("hold-out", _CZ | _BRAIN_ONLY, pooling=Pooling("other")),
            "both speeds": Arm("hold-out", _CZ | _BRAIN_ONLY, _HALF, pooling=Pooling("own", _SPEEDS)),
            "both people and speeds": Arm(
                "hold-out", _CZ | _BRAIN_ONLY, _HALF, pooling=Pooling("both", _SPEEDS)
            ),
        },
    ),
}
