# Every family of bilevel solvers in Table 1 of Audet, Dijon and Diouane (2026), under one referee.
# `make field` runs it, and docs/field.md has the results and the source of each choice.

# The published packs have the paper's rules, but for the keys that the studies below state.
preset: paper
# The problems of SMD and TP that have at most five variables.
# `make field SIZE=full` replaces `instances`, `seeds` and `budget`.
instances: [smd-5, TP1, TP2, TP3, TP4, TP5, TP6, TP7, TP8]
seeds: 1
# The slowest family needs this much on a convex quadratic: see scripts/benchmarks/field_budget.py.
budget: {upper: 600, lower_per_variable: 700, lower: 600000}
# Without these, a solver could guess the origin, or land on the optimum from a round start.
shift: {seed: 0, radius: 1}
perturbed_starts: {count: 1, radius: 0.01, keep_original: false}

panels:
  global: {referees: [{method: global, lower_per_variable: 300}]}

studies:
  field: &field
    title: Every family of solvers
    solvers: [direct-search, line-search, trust-region, zeroth-order, bayes, de, cma-es, bl-cma-es,
      random-search, never-solves]
    panel: auto
    strategies: [none, complete, repaired]
    eps_obj: 1e-6
    witness: lower-level
    reference: known
    start_value: nominal
  # These two keep one seed at the full size.
  field-noisy:
    <<: *field
    title: The field under noise
    seeds: 1
    panel: global
    # Noise hides slopes, so no solver here steers by differences, as SLSQP and `global` do.
    solvers: [direct-search, line-search, trust-region, bayes-direct, de, cma-es, bl-cma-es,
      random-direct, never-solves]
    instances: [SMD1, SMD2, SMD3, SMD4, SMD5, SMD6]
    noise: {F: 0.01, f: 0.01}
    eps_obj: 3e-2
  field-integer:
    <<: *field
    title: The field with whole variables
    seeds: 1
    panel: global
    # Rounding hides slopes too, but `global` searches the whole points.
    solvers: [direct-search, line-search, trust-region, bayes-direct, de, cma-es, bl-cma-es,
      random-search, never-solves]
    instances: mixed-integer

solvers:
  direct-search: {upper: mads, lower: mads-quad, label: Direct search}
  line-search:
    upper: {method: line-search, options: {accuracy_factor: 0.01}}
    lower: line-search
    warm_start: true
    label: Line search
  trust-region: {upper: cobyqa, lower: cobyqa, warm_start: true, label: Trust region}
  zeroth-order: {upper: zeroth-order, lower: slsqp, warm_start: true, label: Zeroth order}
  bayes: {upper: bayes, lower: slsqp, warm_start: true, label: Bayesian}
  de: {upper: de, lower: de, label: Nested DE}
  cma-es: {upper: cma-es, lower: cma-es, label: Nested CMA-ES}
  bl-cma-es: {algorithm: bl-cma-es, options: {lower_per_variable: 83}, label: BL-CMA-ES}
  random-search:
    upper: "controls.py:random_search"
    lower: {method: global, lower_per_variable: 100}
    label: "Control: random x"
  never-solves:
    upper: line-search
    lower: "controls.py:never_solve"
    label: "Control: never solves"
  bayes-direct: {upper: bayes, lower: mads-quad, warm_start: true, label: Bayesian over MADS}
  random-direct:
    upper: "controls.py:random_search"
    lower: mads-quad
    label: "Control: random x over MADS"
