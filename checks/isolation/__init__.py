"""Running the decoder in a separate process, where it may hang or crash."""
