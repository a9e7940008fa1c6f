"""Reading and checking a configuration."""
