"""LSL in and out, and reading and writing recordings.

The public way in is `gaitloop.read_recording`, `write_recording`, `inspect` and `stream`.
"""

__all__: list[str] = []
