# Every family of bilevel solvers in Table 1 of Audet, Dijon and Diouane (2026), under one referee.
# `make field` runs it, and docs/field.md has the results. Add a solver of your own at the end.
instances: [tp, pmm, smd, applications, bolib-bounded]
# Steps that are powers of two would land exactly on the optimum from a round start.
perturbed_starts: {count: 1, radius: 0.01, keep_original: false}
# `make field SIZE=full` replaces these three, to have the sizes of the papers.
seeds: 3
budget: {upper: 100, lower_per_variable: 80, lower: 24000}
runs_per_job: 48

# The applications have solvers of their own. `global` judges the other problems.
panels:
  best: {referees: [exact, {method: global, lower_per_variable: 300}]}

studies:
  field:
    title: Every family of solvers
    strategies: [none, end-point, complete]
    eps_obj: 1e-6
    witness: lower-level
    reference: known

# Each has the kind of lower level that its papers use, and every method is at its defaults.
solvers:
  direct-search: {upper: mads, lower: mads-quad, label: Direct search}
  line-search: {upper: line-search, lower: line-search, label: Line search}
  tightening:
    upper: {method: line-search, options: {accuracy_factor: 0.01}}
    lower: line-search
    label: Tightening line search
  trust-region: {upper: cobyqa, lower: cobyla, label: Trust region}
  zeroth-order: {upper: zeroth-order, lower: zeroth-order, label: Zeroth order}
  bayes: {upper: bayes, lower: cobyla, label: Bayesian}
  de: {upper: de, lower: de, label: Nested DE}
  cma-es: {upper: cma-es, lower: cma-es, label: Nested CMA-ES}
  bl-cma-es: {algorithm: bl-cma-es, label: BL-CMA-ES}
