"""`auto`, the default decoder."""
