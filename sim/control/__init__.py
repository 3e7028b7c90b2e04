"""The walking controller of the physics body."""
