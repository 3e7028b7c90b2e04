"""The loop: decoders at work on a stream, the command gate, and what records a run."""
