"""From a calibration set to a twin that knows where it came from, with warnings on what it lacks."""

from gaitloop.core.channels import site_of
from gaitloop.core.notices import collected_notes, warn
from gaitloop.scenarios.experiments.calibration import CalibrationSet
from gaitloop.scenarios.experiments.experiment import Progress, no_progress
from gaitloop.scenarios.markers.heel_strikes import HEEL_STRIKES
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
        finding = (
            f"The person walked, but markers and IMUs show fewer than {MIN_STRIDES} usable strides. So the "
            "twin's gait artifact is noise that is not locked to its steps, and goes on when it stands. "
            "Do not judge a method that removes this artifact on it."
        )
        warn(" ".join([finding, *dict.fromkeys(notes), _remedy(calibration)]))
    return twin


def _remedy(calibration: CalibrationSet) -> str:
    recordings = [each for _, own in calibration.parts for each in own]
    if any(each.imu or any(event.label in HEEL_STRIKES for event in each.events) for each in recordings):
        return "Strides within about 3 s of a trial are not usable, so record more walking between trials."
    if calibration.origin["data"] == "synthetic":
        return "Give the subject IMUs with `settings={'imu_rate': 100}`."
    return 'Record an IMU, or name the marker of the heel strikes, as in `events="MARKER=heel_strike"`.'
