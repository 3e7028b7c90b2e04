"""gaitloop: a closed-loop testbed for lower-limb EEG brain-computer interfaces.

Each command is a function here. `gaitloop.synth` has the synthetic subject, and `gaitloop.checks` the
property tests for decoders. Units are µV, seconds, metres and radians, and arrays are (channels, samples).
"""

import lazy_loader

__version__ = "0.2.0"

# The public names are in __init__.pyi. Each is imported when first used, so that commands start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in __all__ if name not in ("checks", "synth")]
