"""Reading users' files and writing ours: text, YAML, tables, and fingerprints of their content."""
