"""Effort, profiles and scores, as pure functions of the kept points."""
