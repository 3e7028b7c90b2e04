"""The walking bodies, and the supervisor that checks every command before it reaches one."""
