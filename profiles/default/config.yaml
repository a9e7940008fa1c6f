__use_yte__: true
__definitions__:
  - import sys
# After a kill, the next run goes on by itself. Snakemake's lock would outlive the kill and prevent
# that, so the workflow takes a lock of its own, which ends with its process.
rerun-incomplete: true
nolock: true
# Settings are in paths or in input files, so Snakemake's records of earlier jobs add nothing.
rerun-triggers: [mtime]
# The jobs are many and short. SLURM's arrays need all of a rule's jobs to be chosen at once.
scheduler: greedy
scheduler-subsample: ?None if "--slurm-array-jobs" in " ".join(sys.argv) else 32
max-jobs-per-timespan: 100000/1s
show-failed-logs: true
# A progress bar in place of Snakemake's own output, which `--verbose` brings back.
logger: bilevel-referee
