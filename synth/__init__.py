"""The synthetic subject: head model, rhythms, potentials, artifacts, IMUs and behaviour."""

import lazy_loader

# The public names are in __init__.pyi. Each is imported when first used, so that commands start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
