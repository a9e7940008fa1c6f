"""Users' code and commands: how they are loaded and run, and what they have read."""
