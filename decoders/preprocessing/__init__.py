"""Causal filters and artifact removal."""
