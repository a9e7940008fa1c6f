"""From verdicts to efforts, profiles, scores and a study's tables.

A file or a data frame becomes one typed table (verdicts.py). With the study's settings that makes
its `Results` (results.py), and every table follows from those (tables.py).
"""
