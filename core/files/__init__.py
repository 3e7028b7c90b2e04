"""Reading text, writing files whole, and the versions of stored formats."""
