"""A study's tables and its record: which there are, and where their data comes from."""
