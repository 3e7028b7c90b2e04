"""Recordings that devices and people export as text."""
