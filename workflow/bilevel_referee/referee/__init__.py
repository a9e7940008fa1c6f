"""Challenges, verdicts and the refereeing strategies."""
