"""Person and twin, measured by the same code: their signals, their scores, and how far they agree."""
