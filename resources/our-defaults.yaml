# Figure 3 of config.yaml again, under our defaults in place of the paper's rules.
#   bilevel-referee run resources/our-defaults.yaml
instances: paper

solvers:
  cs: {lower: cs, label: CS}
  mads: {lower: mads, label: MADS No Search}
  mads-quad: {lower: mads-quad, label: MADS Quad Search}

studies:
  figure3-ours:
    title: Figure 3 under our defaults
    lambda: lambda.csv
