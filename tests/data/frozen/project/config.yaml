# Every release reads this. Of the rules of refereeing and scoring, it states only the panel.
instances: [line.yaml]
seeds: [0]
shards: 2
budget: {upper: 4, lower_per_variable: 12}

solvers:
  builtin: {lower: mads}
  nested: {upper: cs, lower: "methods.py:lower"}
  fails: {upper: "methods.py:fails", lower: cs}
  algorithm: {algorithm: "algorithm.py:solve"}
  program: {command: perl program.pl}
  logged: {logs: theirs.csv}

panels:
  own: {referees: ["methods.py:referee"]}

studies:
  formulas: {panel: own, strategies: [none, complete], lambda: measure, tau: [0.1]}

audits:
  audit: {solvers: [builtin], panels: [own], strategies: [end-point]}
