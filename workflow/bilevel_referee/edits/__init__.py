"""Notice edits to users' code, so that no stored answer outlives the code that gave it."""
