"""The parameters of the synthetic subject, and its presets."""
