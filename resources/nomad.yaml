# Figure 3 on NOMAD itself, as in the paper. It needs the nomad extra.
#   bilevel-referee run resources/nomad.yaml
# NOMAD's default takes seconds for one solve, so this has a few problems. With `instances: paper`
# it takes many hours.
preset: paper
instances: [HendersonQuandt1958, Mirrlees1999, ShimizuEtal1997a]

solvers:
  nomad-cs:
    label: CS
    upper: &poll
      method: nomad
      label: NOMAD No Search
      options:
        DIRECTION_TYPE: ORTHO 2N
        QUAD_MODEL_SEARCH: false
        NM_SEARCH: false
        SPECULATIVE_SEARCH: false
        EVAL_QUEUE_SORT: DIR_LAST_SUCCESS
    lower: &cs {method: nomad, label: NOMAD CS, options: {CS_OPTIMIZATION: true}}
  nomad-poll: {label: MADS No Search, upper: *poll, lower: *poll}
  nomad-default:
    label: MADS Quad Search
    upper: *poll
    lower: &default {method: nomad, label: NOMAD default}

panels:
  internal: {referees: [*cs, *poll, *default]}

studies:
  figure3-nomad:
    title: Figure 3 on NOMAD
    lambda: lambda.csv
