"""An exoskeleton's timing, between the supervisor and any body."""
