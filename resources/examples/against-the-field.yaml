# Your solver against the whole field. The others' runs come from the published pack `field`, so only
# yours runs. The problems, the seed and the budget must stay those of that pack: see field.yaml.
preset: paper # With the keys of the study below, these are the rules of that pack.
instances: [smd-5, TP1, TP2, TP3, TP4, TP5, TP6, TP7, TP8]
seeds: 1
budget: {upper: 600, lower_per_variable: 700, lower: 600000}
shift: {seed: 0, radius: 1}
perturbed_starts: {count: 1, radius: 0.01, keep_original: false}

solvers:
  direct-search: {pack: field, label: Direct search}
  line-search: {pack: field, label: Line search}
  trust-region: {pack: field, label: Trust region}
  zeroth-order: {pack: field, label: Zeroth order}
  bayes: {pack: field, label: Bayesian}
  de: {pack: field, label: Nested DE}
  cma-es: {pack: field, label: Nested CMA-ES}
  bl-cma-es: {pack: field, label: BL-CMA-ES}
  random-search: {pack: field, label: "Control: random x"}
  never-solves: {pack: field, label: "Control: never solves"}
  mine: {upper: mads, lower: "../my_solver.py:solve"}

panels:
  best: {referees: [{method: global, lower_per_variable: 300}]}

studies:
  against-the-field:
    strategies: [none, complete, repaired]
    eps_obj: 1e-6
    witness: lower-level
    reference: known
    start_value: nominal
