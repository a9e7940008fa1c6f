"""Logs of claimed points: writing ours, and reading anyone's."""
