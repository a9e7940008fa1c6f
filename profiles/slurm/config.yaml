# Snakemake's SLURM executor. Copy this folder and set what your site needs: see docs/cluster.md.
executor: slurm
jobs: 64
# The cores that one submission asks for. The executor runs a group's jobs one after another.
cores: 1
latency-wait: 60
keep-going: true

# default-resources:
#   slurm_account: my-account
#   slurm_partition: short

# Short jobs travel together. A presolve job is meant to be long, so it goes alone.
groups:
  run_solver: runs
  challenge: challenges
  audit_instance: audits
  gather: figures
  score: figures
  measure_lambda: figures
  draw_profiles: figures
  draw_sensitivity: figures
  draw_convergence: figures
group-components:
  runs: 24
  challenges: 12
  audits: 8
