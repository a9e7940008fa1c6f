"""The `scip` method: SCIP on scaled models, and a search that tries each bound. See method.py."""
