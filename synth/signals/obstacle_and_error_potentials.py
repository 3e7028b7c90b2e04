"""The potential after an obstacle appears, and the error-related potential (ErrP) after a wrong command."""

from collections import Counter
from functools import partial
from math import exp

from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.events import Trigger
from gaitloop.synth.waveforms import peaks

_PARIETAL_SHARE = 0.6
_SHAPES = {
    "obstacle": ((0.31, -1.0, 0.075), (0.54, 1.0, 0.095)),
    "errp": ((0.2, 0.5, 0.022), (0.25, -1.0, 0.025), (0.32, 0.9, 0.035), (0.45, -0.35, 0.05)),
}
"""The latency (s), height and standard deviation (s) of each peak."""
_OUTLIER_LATENCIES = (0.35, 0.65)  # s
_OUTLIER_WIDTH = 0.12  # s
_HABITUATION = 20.0  # trials


def add_obstacle_and_error_potentials(context: SynthesisContext) -> None:
    r"""Add both potentials, with one source each.

    Notes
    -----
    With the settings of `FixedPotential` and the fatigue :math:`F`, the time course in µV is

    .. math::
        g\, (1 - F) \cdot \mathrm{amplitude} \cdot \sum_k h_k \exp\left(-\frac{(t - d - t_k)^2}{2
        \sigma_k^2}\right),

    :math:`t` seconds after the event. :math:`d` is ``delay``, plus a uniform 0.15 to 0.6 s in
    ``late_share`` of the trials.

    Trial :math:`n`, from 0, is an outlier with the probability
    :math:`\mathrm{outlier\_chance} \cdot e^{-n / 20}`. It then also has one positive peak between 0.35 and
    0.65 s, about ``outlier_size`` times as high. Most outliers so fall in the part of a session that is
    trained on, and they make a decoder too silent, as the patients' decoders in [1]_ were. The study shows
    that effect, and not its cause or shape.

    The obstacle potential is negative at 0.31 s and positive at 0.54 s, within the window that [1]_
    decodes. Its pattern is a dipole under FCz minus 0.6 times one under Pz. The ErrP [2]_ has peaks at
    0.2 (+), 0.25 (-), 0.32 (+) and 0.45 s (-), from a deep dipole under FCz. Both shapes are assumptions,
    and were not compared with a recording.

    References
    ----------
    .. [1] Iáñez, E., Costa, Á., Úbeda, A., Rodríguez-Ugarte, M. and Azorín, J. M. A new upgrading model
       for detecting the reaction to obstacle appearance during walking using EEG.
    .. [2] Ferrez, P. W. and Millán, J. del R. (2008). Error-related EEG potentials generated during
       simulated brain-computer interaction. IEEE Transactions on Biomedical Engineering 55, 923-929.
    """

    def respond(name: str, source: int, event: Trigger) -> None:
        settings, rng = getattr(context.person, name), context.rng(name)
        delay = settings.delay + (rng.random() < settings.late_share) * rng.uniform(0.15, 0.6)
        gain, lags = context.draw_potential(name, Trigger(event.time, name, event.onset + delay), delay + 1.5)
        course = gain * (1 - context.behaviour.fatigue) * settings.amplitude.mean * peaks(lags, _SHAPES[name])
        mixer.add_wave(source, event.time, course)
        rng, trials[name] = context.rng(f"{name} outliers"), trials[name] + 1
        if rng.random() < settings.outlier_chance * exp((1 - trials[name]) / _HABITUATION):
            size = (
                context.person.task_scale * settings.scale * settings.amplitude.mean * settings.outlier_size
            )
            peak = rng.uniform(*_OUTLIER_LATENCIES), size * exp(rng.normal(0, 0.3)), _OUTLIER_WIDTH
            mixer.add_wave(source, event.time, peaks(mixer.lags(event.time, 1.5), [peak]))
            if size:
                context.record(f"{name}_outlier", event.time)

    trials = Counter[str]()
    mixer, dipole = context.mixer, context.head.dipole
    obstacle = dipole("FCz", 0.03, 0.012, "obstacle") - _PARIETAL_SHARE * dipole("Pz", 0.035, 0.015, "P3")
    for kind, name, pattern in (
        ("obstacle", "obstacle", obstacle / abs(obstacle).max()),
        ("error", "errp", dipole("FCz", 0.045, 0.01, "cingulate")),
    ):
        context.on(kind, partial(respond, name, mixer.add_sources(name, pattern)))
