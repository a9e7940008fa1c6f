"""The `global` method, which sees only evaluations and bounds. `method.py` leads through it."""
