"""The properties that are checked, one group in each file."""
