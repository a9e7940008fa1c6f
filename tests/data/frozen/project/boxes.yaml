# Every release reads this. It leaves the panel out, and all the other rules.
instances:
  - {python: box.py}
  - {name: command, command: perl box.pl, x0: [2.3], y0: [1]}
seeds: [0]
budget: {upper: 4, lower_per_variable: 8}

solvers:
  builtin: {lower: cs}

studies:
  boxes: {strategies: [complete], lambda: 10, tau: [0.1]}
