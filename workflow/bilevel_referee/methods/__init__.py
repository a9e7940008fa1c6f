"""Single-level methods, and the harness that counts their evaluations."""
