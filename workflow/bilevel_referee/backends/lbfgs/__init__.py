"""L-BFGS-B, for a level with a gradient or with many variables."""
