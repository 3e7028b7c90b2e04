"""Bodies and the supervisor that stands between commands and motors."""
