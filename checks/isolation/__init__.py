"""Running the decoder in a process of its own, where it may hang or crash."""
