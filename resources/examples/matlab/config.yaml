# A solver and a problem in MATLAB's language, under Octave. docs/languages.md has MATLAB's commands.
# Run it with `bilevel-referee run examples/matlab/config.yaml`.
# Each program has a folder of its own, since an edit to any .m file there makes it run again.
instances:
  - SMD1
  - SMD2
  - name: octave-model
    command: octave-cli --no-history --path problem --eval model
    input: lines
    x0: [1]
    y0: [1]
    n_g: 1
budget: {upper: 30, lower_per_variable: 60}

solvers:
  octave:
    command: octave-cli --no-history --path solver --eval "nested_search({seed}, {budget_lower})"
  mads: {upper: mads, lower: mads-quad}

studies:
  octave:
    strategies: [none, complete]
