"""A decoder in another program, in plain pylsl. Start it, and then in a second terminal:

    gaitloop run imagery --decoder lsl:my-commands --subject strong --duration 90 --out runs/outside

It learns the rhythms' power at Cz during the first two cues, and from then on looks at no marker.
"""

import numpy as np
import pylsl
from pylsl.util import LostError

outlet = pylsl.StreamOutlet(pylsl.StreamInfo("my-commands", "Markers", 1, 0, "string", "outside-decoder"))
host = outlet.get_info().hostname()  # another computer in the lab may run gaitloop too
eeg, markers = (
    pylsl.StreamInlet(pylsl.resolve_bypred(f"name='{name}' and hostname='{host}'")[0], recover=False)
    for name in ("gaitloop", "gaitloop-markers")
)
rate, names = round(eeg.info().nominal_srate()), eeg.info().get_channel_labels()
centre, ring = names.index("Cz"), [names.index(name) for name in ("C3", "C4", "Fz", "Pz")]
markers.open_stream()  # first, since the run begins once the EEG has a consumer

window, cues, seen = np.empty(0), [], {"rest": [], "imagery": []}
try:
    while True:
        samples, stamps = eeg.pull_chunk(timeout=1.0, max_samples=rate // 10)
        if not stamps:
            continue
        samples = np.array(samples)
        window = np.r_[window, samples[:, centre] - samples[:, ring].mean(axis=1)][-2 * rate :]
        cues += [(word, stamp) for (word,), stamp in zip(*markers.pull_chunk(), strict=True) if word in seen]
        outlet.push_sample(["alive"])  # should these stop, gaitloop stops the walker
        if len(window) < 2 * rate or not cues:
            continue
        spectrum = np.abs(np.fft.rfft((window - window.mean()) * np.hanning(len(window)))) ** 2
        power = np.log(spectrum[2 * 8 : 2 * 30].sum())
        if len(cues) <= 2:
            label, onset = cues[-1]
            seen[label] += [power] if stamps[-1] > onset + 3 else []
        else:
            threshold = (np.median(seen["rest"]) + np.median(seen["imagery"])) / 2
            outlet.push_sample(["walk" if power < threshold else "stop"])
except LostError:
    print("The run has ended.")
