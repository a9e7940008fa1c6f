# A solver and a problem in Julia. Run it with `bilevel-referee run examples/julia/config.yaml`.
# Each program has a folder of its own, since an edit to any .jl file there makes it run again.
instances:
  - SMD1
  - SMD2
  - name: julia-model
    command: julia problem/model.jl
    input: lines
    x0: [1]
    y0: [1]
    n_g: 1
budget: {upper: 30, lower_per_variable: 60}

solvers:
  julia:
    command: julia solver/nested_search.jl {seed} {budget_lower}
  mads: {upper: mads, lower: mads-quad}

studies:
  julia:
    strategies: [none, complete]
