"""From the event log to scores, their intervals, and statistics over people."""
