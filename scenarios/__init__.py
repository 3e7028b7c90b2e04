"""Protocols, the loop, scoring and sweeps."""
