"""Properties that a decoder should have before it meets a person. docs/testing-decoders.md is the manual."""

import lazy_loader

# The public names are in __init__.pyi. Each is imported when first used, so that commands start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
# `import *` must not shadow the module of this name in Hypothesis.
__all__.remove("strategies")
