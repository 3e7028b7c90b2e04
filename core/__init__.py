"""Types and protocols that every other folder shares. Start at protocols.py."""
