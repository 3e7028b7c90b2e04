"""Charts and text over the scene, and the operator's window."""
