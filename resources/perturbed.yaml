# The three studies of config.yaml again, off BOLIB's round starting points and with three seeds.
# `make perturbed` runs them, and docs/findings.md has the results.
preset: paper
instances: paper
seeds: 3
# So small a move keeps a start in its basin, and takes away only its roundness.
perturbed_starts: {count: 2, radius: 0.01, keep_original: false}
runs_per_job: 24

solvers:
  cs: {lower: cs, label: CS}
  mads: {lower: mads, label: MADS No Search}
  mads-quad: {lower: mads-quad, label: MADS Quad Search}
  nelder-mead: {lower: nelder-mead, label: Nelder-Mead}
  cobyla: {lower: cobyla, label: COBYLA}
  cs-fine: {lower: {method: cs, options: {radius_min: 1e-12}}, label: CS to 1e-12}
  mads-fine: {lower: {method: mads, options: {radius_min: 1e-12}}, label: MADS to 1e-12}

panels:
  external: {referees: [ipopt]}
  internal: {referees: [cs, mads, mads-quad]}

studies:
  perturbed:
    title: Figure 3 from perturbed starts
    solvers: [cs, mads, mads-quad]
    panel: internal
    lambda: lambda.csv
  round:
    title: Figure 3 from the round starts, with the same seeds
    perturbed_starts: {count: 0}
    solvers: [cs, mads, mads-quad]
    panel: internal
    strategies: [none, complete]
    lambda: lambda.csv
  perturbed-loose:
    title: Figure 3 from perturbed starts, with eps_obj = 1e-4
    solvers: [cs, mads, mads-quad]
    panel: internal
    strategies: [none, complete]
    eps_obj: 1e-4
    lambda: lambda.csv
  perturbed-fine:
    title: Figure 3 from perturbed starts, with finer lower-level steps
    solvers: [cs-fine, mads-fine, mads-quad]
    panel: internal
    strategies: [none, complete]
    lambda: lambda.csv
  perturbed-figure1:
    title: Figure 1 from perturbed starts
    solvers: [cobyla, mads]
    strategies: [none]
    efforts: [upper, scaled, lower]
    lambda: 60
  perturbed-figure2:
    title: Figure 2 from perturbed starts
    solvers: [cs, nelder-mead, mads-quad]
    panel: external
    lambda: lambda.csv
