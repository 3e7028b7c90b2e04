"""The loop, one hop at a time, for a policy that is outside it."""
