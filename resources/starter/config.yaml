# A small study. Run it with `bilevel-referee run config.yaml`, then open results/report.html.
# Paths are relative to this file. docs/configuration.md has every key.

# Names or sets from `bilevel-referee problems`, or your own files. A paper needs many more.
instances: [SMD1, SMD2, SMD3, SMD4, SMD5, SMD6, SMD7, examples/toll.yaml]
seeds: 1 # How many. Take 10 or more for a paper.
budget: {upper: 100, lower_per_variable: 100} # For a run, and for each solve and entry of y.

# examples/config.yaml shows the other kinds: a whole algorithm, a program, and logs.
# examples/matlab and examples/julia have clients for those languages.
solvers:
  cs: {upper: mads, lower: cs}
  mads-quad: {upper: mads, lower: mads-quad}
  mine: {upper: mads, lower: "my_solver.py:solve"}

studies:
  first:
    strategies: [none, complete, repaired] # There are also end-point and reverse.
    efforts: [scaled]
    lambda: 1 # The cost of an upper evaluation, over that of a lower one.
    tau: [1e-1, 1e-2, 1e-4]
