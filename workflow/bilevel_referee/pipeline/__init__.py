"""Planning and running jobs.

`plan.py` expands a configuration into tasks, `due.py` finds those that are out of date, and
`batches.py` deals them out to jobs. `pipeline.py` answers the rules' questions about those jobs.
Each job then comes to `job.py`, which calls the file in `steps/` that is named for its rule.
"""
