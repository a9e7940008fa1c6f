"""Scores, intervals, tests and rankings, as pure functions of the kept points."""
