"""braindecode's EEGNet: calibrated on real files, checked, stored and run. It needs the extra braindecode.

    python examples/eegnet.py S004R06.edf S004R10.edf S004R14.edf

The files are runs of PhysioNet's EEG Motor Movement/Imagery set, in which T0 is rest and T2 is imagined
movement of both feet. The last file is kept out of the calibration, and drives the walker.
"""

import sys

import torch
from braindecode import EEGClassifier

import gaitloop

EVENTS = "T0=rest,T2=imagery"
CHANNELS = ["FC1", "FCz", "FC2", "C3", "C1", "Cz", "C2", "C4", "CP1", "CPz", "CP2"]

net = EEGClassifier(
    "EEGNet",
    module__batch_norm_momentum=0.1,  # the default suits many more batches than two short files give
    criterion__weight=torch.tensor([1.0, 2.0]),  # these files have twice as much rest as imagery
    optimizer=torch.optim.AdamW,
    lr=0.003,
    batch_size=32,
    max_epochs=20,
    train_split=None,
    verbose=0,
)

if __name__ == "__main__":
    *training, test = sys.argv[1:] or sys.exit(__doc__)
    settings = {"decoder.channels": CHANNELS}
    gaitloop.calibrate(
        "imagery", training, events=EVENTS, decoder=net, settings=settings, out="eegnet.model", overwrite=True
    )

    # The checks fit their own copies, on a synthetic subject.
    small = {"rate": 160, "montage": CHANNELS, "protocol.calibration_trials": 2}
    print(gaitloop.check_decoder(net, "imagery", only=["repeatable", "causal"], settings=small))

    # The file has the weights and `net` has the code, so nothing is trained again.
    run = gaitloop.run(
        "imagery", model="eegnet.model", decoder=net, source=test, events=EVENTS, body="kinematic"
    )
    print(f"Balanced accuracy on the real file that was kept out: {run.metrics['balanced_accuracy']:.2f}")
    print(f"Distance walked: {run.metrics['distance_m']:.1f} m")
