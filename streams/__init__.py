"""LSL in and out, and reading and writing recordings."""
