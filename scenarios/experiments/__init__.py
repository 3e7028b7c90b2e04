"""Whole experiments: synthesis, calibration, cross-validation and closed-loop runs."""
