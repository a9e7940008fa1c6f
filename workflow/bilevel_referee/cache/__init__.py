"""Lower-level responses, solved once and kept."""
