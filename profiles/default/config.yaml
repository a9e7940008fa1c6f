__use_yte__: true
__definitions__:
  - import os, sys
  - has_array = "--slurm-array-jobs" in " ".join(sys.argv)
  - has_profile = "--profile" in " ".join(sys.argv) or "SNAKEMAKE_PROFILE" in os.environ
# After a kill, the next run goes on by itself. Snakemake's lock would outlive the kill and prevent
# that, so the workflow takes a lock of its own, which ends with its process.
rerun-incomplete: true
nolock: true
# Settings are in paths or in input files, so Snakemake's records of earlier jobs add nothing.
rerun-triggers: [mtime]
# The jobs are many and short. SLURM's arrays need all of a rule's jobs to be chosen at once.
scheduler: greedy
scheduler-subsample: ?None if has_array else 32
# Each job that ends makes Snakemake look at the waiting ones once more in every such span, so ours
# is long. A site's own limit must hold, and this profile would override it.
max-jobs-per-timespan: ?None if has_profile and not has_array else "100000/60s"
show-failed-logs: true
# A progress bar in place of Snakemake's own output, which `--verbose` brings back.
logger: bilevel-referee
