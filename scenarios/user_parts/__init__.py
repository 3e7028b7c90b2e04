"""A user's own paradigm, source and body, and the guards around them."""
