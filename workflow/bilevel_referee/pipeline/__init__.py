"""What the rules call: planning the tasks of a configuration, and doing them in jobs.

`plan.py` expands a configuration into tasks, and `batches.py` deals them out to jobs. `pipeline.py`
tells the rules the inputs of each job, and Snakemake decides which to run. Each job then comes to
`job.py`, which calls the function that `kinds.py` gives for its rule.
"""
