"""From a calibration set to a twin that knows where it came from, with warnings on what it lacks."""

from gaitloop.core.channels import site_of
from gaitloop.core.notices import collected_notes, warn
from gaitloop.scenarios.experiments.calibration import CalibrationSet
from gaitloop.scenarios.experiments.experiment import Progress, no_progress
from gaitloop.scenarios.scenario import Scenario
from gaitloop.scenarios.twins.fitting import fit_twin_model
from gaitloop.scenarios.twins.strides import MIN_STRIDES
from gaitloop.synth.twin.model import TwinModel


def make_twin(scenario: Scenario, calibration: CalibrationSet, progress: Progress = no_progress) -> TwinModel:
    left_out = calibration.origin["used"]["left_out"]
    origin = {
        "scenario": scenario.name,
        # A synthetic subject's settings may name a file of this computer.
        **{key: value for key, value in calibration.origin.items() if key != "subject"},
        "bads": [site_of(name) for name, reason in left_out.items() if reason == "marked bad"],
    }
    with collected_notes() as notes:
        twin = fit_twin_model(calibration.parts, scenario.body.speed, origin, progress)
    for fault in twin.origin["faults"]:
        warn(fault)
    if twin.walks and twin.gait is None:
        remedy = 'Record an IMU, or name the heel strikes\' marker, as in `events="MARKER=heel_strike"`.'
        if origin["data"] == "synthetic":
            remedy = "Give the subject IMUs with `settings={'imu_rate': 100}`."
        finding = (
            f"The person walked, but markers and IMUs show fewer than {MIN_STRIDES} usable strides. So the "
            "twin's gait artifact is noise that is not locked to its steps, and goes on when it stands. "
            "Do not judge a method that removes this artifact on it."
        )
        warn(" ".join([finding, *dict.fromkeys(notes), remedy]))
    return twin
