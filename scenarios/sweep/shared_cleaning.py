"""Cleaning a recording once for several decoders, because ASR costs far more than they do."""

from collections.abc import Sequence

from gaitloop.core.recording import Recording
from gaitloop.decoders.preprocessing.cleaning import cleaning_steps
from gaitloop.decoders.preprocessing.pipeline import Preprocessor


def cleaned(
    training: list[Recording], tests: list[Recording], steps: Sequence[str], hop: float, seed: int
) -> tuple[list[Recording], list[Recording]]:
    """Both after the causal `steps`. As inside a decoder, each step is fitted to `training` alone."""
    for step in cleaning_steps(steps, (), Preprocessor(training, hop).layout, seed):
        preprocessor = Preprocessor(training, hop)
        preprocessor.extend(training, [step])
        training, tests = list(preprocessor.transform(training)), list(preprocessor.transform(tests))
    return training, tests
