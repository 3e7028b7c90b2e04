"""The body with forces, which can fall."""
