# Snakemake's SLURM executor. Copy this folder and set what your site needs: see docs/cluster.md.
executor: slurm
jobs: 64
# The most cores that one submission asks for. The jobs of a group take turns on them.
cores: 4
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
  challenges: 24
  audits: 8
