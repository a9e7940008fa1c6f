# The worst-case design of a filter, on ngspice. docs/simulations.md explains it.
instances:
  - name: filter
    command: python3 simulate.py
    strict_bounds: true
    time_limit: 30
    x0: [6, 7]
    y0: [0, 0, 0]
    x_bounds: [[1, 10], [2, 20]]
    y_bounds: [[-1, 1], [-1, 1], [-1, 1]]

budget: {upper: 25, lower_per_variable: 8}

solvers:
  thorough: {upper: mads, lower: cs}
  hasty: {upper: mads, lower: {method: cs, lower_per_variable: 1}}

panels:
  check: {referees: [{method: auto, lower_per_variable: 20}]}

studies:
  filter: {strategies: [none, decisive], eps_obj: 1e-6, tau: [1e-1, 1e-2]}
