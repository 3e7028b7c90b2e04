"""The body without forces."""
