# The plan knows what each setting and each edit makes out of date, so time stamps are enough here.
rerun-triggers: [mtime]
# After a kill, the next run goes on by itself. Snakemake's lock would outlive the kill and prevent
# that, so the workflow takes a lock of its own, which ends with its process.
rerun-incomplete: true
nolock: true
# The jobs are many and short.
scheduler: greedy
scheduler-subsample: 32
show-failed-logs: true
