"""The synthetic subject: head model, rhythms, potentials, artifacts, IMUs and behaviour."""
