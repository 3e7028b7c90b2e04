"""What a twin knows of its person, and its file. `scenarios.twins` fits it."""
