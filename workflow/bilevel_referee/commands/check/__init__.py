"""What `bilevel-referee check` does: try the user's parts, and forecast the cost."""
