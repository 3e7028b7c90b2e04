"""Child processes, and sending a user's code to them."""
