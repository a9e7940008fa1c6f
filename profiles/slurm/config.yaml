# Snakemake's SLURM executor. Copy this folder and set what your site needs: see docs/cluster.md.
__use_yte__: true
__definitions__:
  - import os, sys
executor: slurm
# The most submissions at a time. An array has all of a rule's jobs.
jobs: ?100000 if "--slurm-array-jobs" in " ".join(sys.argv) else 64
# The most cores of one submission. Only one on a costly black box asks for more than 1.
cores: ?min(8, os.cpu_count() or 1)
# Those used on the login node, for the tables and figures of small studies.
local-cores: 2
latency-wait: 60
keep-going: true
# Each stage waits for a status check. The executor's default is 40 s, and it backs off by itself.
slurm-init-seconds-before-status-checks: 5
seconds-between-status-checks: 5

default-resources:
  # For each core of a job. Our own processes take up to a third of a gigabyte.
  mem_mb: 2000 * threads
  # slurm_account: my-account
  # slurm_partition: short

# The most runs, challenges and audited instances in one submission. The workflow makes these
# batches itself: in one of Snakemake's groups, each task would start Snakemake again, and one
# failure would lose them all.
group-components:
  runs: 24
  challenges: 12
  audits: 8
