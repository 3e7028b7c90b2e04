"""The signals of a twin."""
