# The three studies of Audet, Dijon and Diouane (2026). docs/configuration.md has every key.
preset: paper # Its rules, in place of our defaults.
instances: paper
seeds: [0]
budget: {upper: 300, lower_per_variable: 100}

# Every solver polls with MADS at the upper level, so they differ only in the lower one.
solvers:
  cs: {upper: mads, lower: cs, label: CS}
  mads: {upper: mads, lower: mads, label: MADS No Search}
  mads-quad: {upper: mads, lower: mads-quad, label: MADS Quad Search}
  nelder-mead: {upper: mads, lower: nelder-mead, label: Nelder-Mead}
  cobyla: {upper: mads, lower: cobyla, label: COBYLA}

panels:
  external: {referees: [ipopt], start: nominal}
  internal: {referees: [cs, mads, mads-quad], start: nominal}
  # These five are only for the audit.
  auto: {referees: [auto]}
  poll: {referees: [mads]}
  models: {referees: [mads-quad]}
  global: {referees: [{method: global, lower_per_variable: 300}]}
  everyone: {referees: [cs, mads, mads-quad, nelder-mead, cobyla, ipopt]}

studies:
  figure1:
    title: "Figure 1: the effort measure"
    # Of the five lower levels above, these spend the least and the most on a solve.
    solvers: [cobyla, mads]
    strategies: [none]
    efforts: [upper, scaled, lower]
    lambda: 60
  figure2:
    title: "Figure 2: an external referee"
    solvers: [cs, nelder-mead, mads-quad]
    panel: external
    strategies: [none, end-point, reverse, complete]
    lambda: resources/lambda.csv
  figure3:
    title: "Figure 3: internal referees"
    solvers: [cs, mads, mads-quad]
    panel: internal
    strategies: [none, end-point, reverse, complete]
    efforts: [scaled]
    lambda: resources/lambda.csv
    tau: [1e-1, 1e-2, 1e-4]

# Not built by default: `make audit` scores each panel against SCIP's global solutions.
audits:
  audit: {instances: all, eps_obj: 1e-6, witness: lower-level}
