"""Decoder properties and Hypothesis strategies."""
