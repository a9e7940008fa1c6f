# Paths and stamps already carry every setting and all code, so time stamps are enough.
rerun-triggers: [mtime]
# After a kill, the next run goes on by itself. Outputs are replaced whole, so a lock guards nothing.
rerun-incomplete: true
nolock: true
# The jobs are many and short.
scheduler: greedy
scheduler-subsample: 32
show-failed-logs: true
