"""Fitting a twin to one person's recordings, and comparing the two."""
