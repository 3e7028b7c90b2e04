"""The built-in components of the synthetic EEG and IMU signals.

In their equations, :math:`r(t; a, b)` is `waveforms.ramp`, a smooth step from 0 at :math:`a` to 1 at
:math:`b`, and :math:`z` is a standard normal number. Task signals are scaled by a trial gain :math:`g`
from `SynthesisContext.draw_trial`, and voluntary ones also by the engagement :math:`E` of
`BehaviourModel`. Artifacts are scaled by ``artifact_scale`` and by their ``scale``. `mixer` explains
sources, drives and levels.
"""
