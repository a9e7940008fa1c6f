"""Users' code and commands: how they are loaded, and how they run in a process of their own."""
