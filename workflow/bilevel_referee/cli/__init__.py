"""The bilevel-referee command."""
