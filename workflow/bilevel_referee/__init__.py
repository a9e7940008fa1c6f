"""Referee-based benchmarking of bilevel derivative-free solvers."""

__version__ = "0.1.0"
