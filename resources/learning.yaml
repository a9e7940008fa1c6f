# How accurately should the lower level be solved? `make learning` runs this, and docs/learning.md
# has the answer. Three upper methods each go above `lbfgs`, whose accuracy is its gradient's norm:
#   loose    1e-2 throughout
#   tight    1e-8 throughout
#   dynamic  0.01·a² as the upper method's step a shrinks from 1 to 1e-3, so from loose to tight

instances:
  [Logistic-n100, Logistic-n300, Logistic-n1000, Logistic-n3000,
   Cleaning-n100, Cleaning-n300, Cleaning-n1000, Cleaning-n3000,
   TotalVariation-n100, TotalVariation-n300, TotalVariation-n1000, TotalVariation-n3000]
budget: {upper: 150}

studies:
  learning:
    title: How accurately to solve the lower level
    strategies: [none, complete, repaired]
    tau: [1e-1, 1e-2, 1e-3]

solvers:
  line-loose:
    label: Line search (loose)
    upper: &line {method: line-search, options: {radius_min: 1e-3}}
    lower: &loose {method: lbfgs, options: {tol: 1e-2}}
    warm_start: true
  line-tight:
    label: Line search (tight)
    upper: *line
    lower: &tight {method: lbfgs, options: {tol: 1e-8}}
    warm_start: true
  line-dynamic:
    label: Line search (dynamic)
    upper:
      method: line-search
      options: {radius_min: 1e-3, accuracy_factor: 0.01, accuracy_min: 1e-8}
    lower: lbfgs
    warm_start: true
  cobyqa-loose: {label: COBYQA (loose), upper: "stages.py:cobyqa", lower: *loose, warm_start: true}
  cobyqa-tight: {label: COBYQA (tight), upper: "stages.py:cobyqa", lower: *tight, warm_start: true}
  cobyqa-dynamic:
    label: COBYQA (dynamic)
    upper: {method: "stages.py:cobyqa", options: {accuracy_factor: 0.01}}
    lower: lbfgs
    warm_start: true
  simplex-loose:
    {label: Nelder-Mead (loose), upper: "stages.py:nelder_mead", lower: *loose, warm_start: true}
  simplex-tight:
    {label: Nelder-Mead (tight), upper: "stages.py:nelder_mead", lower: *tight, warm_start: true}
  simplex-dynamic:
    label: Nelder-Mead (dynamic)
    upper: {method: "stages.py:nelder_mead", options: {accuracy_factor: 0.01}}
    lower: lbfgs
    warm_start: true
