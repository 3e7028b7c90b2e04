"""A decoder that is calibrated while walking scores well offline, and then cannot stop the exoskeleton.

During calibration the exoskeleton walks on cue, so its jolts mark the imagery better than the brain does. In
closed loop the same jolts go on for as long as it walks, and the decoder takes them for the wish to walk.
"""

from mne.decoding import CSP
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

import gaitloop

decoder = make_pipeline(CSP(n_components=4), LinearDiscriminantAnalysis())
riding = {
    "protocol.position": "riding",
    "subject.electrodes": "passive",
    "subject.gait.scale": 3,  # loose cables
    "protocol.calibration_trials": 4,
    "rate": 125,
    "folds": 2,
}

for subject, words in (("typical", "a typical subject"), ("null", "a subject with no brain signal")):
    recording = gaitloop.synthesize("imagery", subject=subject, settings=riding)
    scores = gaitloop.evaluate("imagery", recording, decoder=decoder, settings=riding)
    print(f"Offline balanced accuracy for {words}: {scores.metrics['balanced_accuracy']:.2f}")

print(gaitloop.check_decoder(decoder, "imagery", only="can_stop", settings=riding))
