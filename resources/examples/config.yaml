# Each kind of solver and of problem. Run it with `bilevel-referee run examples/config.yaml`.
# It needs Perl.
instances: [Mirrlees1999, toll.yaml, SMD1-p1-q1-r1]
budget: {upper: 20, lower_per_variable: 50}

solvers:
  cobyqa: {upper: mads, lower: "scipy_methods.py:cobyqa"}
  evolution: {upper: mads, lower: "scipy_methods.py:evolution"}
  penalty: {algorithm: "penalty.py:solve"}
  perl: {command: "perl compass.pl {seed} {budget_lower}"}
  recorded: {logs: "logs/{instance}.csv", missing: failed}

studies:
  solvers:
    strategies: [none, complete]
  black-boxes:
    instances:
      - {python: black_box.py, time_limit: 10}
      - {name: executable, command: perl black_box.pl, x0: [1], y0: [1], n_g: 1, time_limit: 10}
    solvers: [perl]
    strategies: [none, end-point]
