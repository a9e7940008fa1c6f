# A lower level that is trained on random mini-batches. docs/noise.md explains it.
instances: [{python: model.py, name: iris}]
seeds: 2
budget: {upper: 8, lower_per_variable: 200}

solvers:
  long: {algorithm: "train.py:solve", options: {steps: 500}}
  short: {algorithm: "train.py:solve", options: {steps: 20}}

panels:
  check: {referees: [{method: global, lower_per_variable: 100}]}

studies:
  minibatch:
    strategies: [none, complete, repaired]
    eps_obj: 1e-2
    replications: 100
    tau: [1e-1, 1e-2]
