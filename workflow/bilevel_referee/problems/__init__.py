"""Bilevel problems: formulas, black boxes and the shipped collections."""
