"""The decoders of the studies, and two standard ones."""
