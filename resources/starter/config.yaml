# A small study. Run it with `bilevel-referee run config.yaml`, then open results/report.html.
# Paths are relative to this file, and a key that has a default may be left out.

# Names from `bilevel-referee problems`, the sets `paper` and `all`, or your own files.
instances:
  - Bard1988Ex3
  - LamparielloSagratella2017Ex32
  - Mirrlees1999
  - Outrata1990Ex2a
  - ShimizuEtal1997a
  - examples/toll.yaml
seeds: 1 # How many. A list names them.
budget: {upper: 100, lower_per_variable: 100}

# examples/config.yaml shows the other kinds: a whole algorithm, a program, and logs.
solvers:
  cs: {upper: mads, lower: cs}
  mads-quad: {upper: mads, lower: mads-quad}
  mine: {upper: mads, lower: "my_solver.py:solve"}

# `global` searches the whole lower level, and needs no formulas. With formulas, `scip` can prove
# a claim.
panels:
  check: {referees: [{method: global, lower_per_variable: 300}]}

studies:
  first:
    solvers: [cs, mads-quad, mine]
    panel: check
    strategies: [none, end-point, reverse, complete]
    eps_obj: 1e-6
    efforts: [scaled]
    lambda: 1
    tau: [1e-1, 1e-2, 1e-4]
