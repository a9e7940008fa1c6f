# After a kill, the next run goes on by itself. Snakemake's lock would outlive the kill and prevent
# that, so the workflow takes a lock of its own, which ends with its process.
rerun-incomplete: true
nolock: true
# The jobs are many and short.
scheduler: greedy
scheduler-subsample: 32
show-failed-logs: true
# A progress bar in place of Snakemake's own output, which `--verbose` brings back.
logger: bilevel-referee
