"""Bilevel solvers, which turn a problem into claimed points."""
