# The lists under #/choices come from the code's registries: see pipeline/study/config.py.
$schema: https://json-schema.org/draft/2020-12/schema
description: The configuration of a benchmark. See docs/configuration.md.
type: object
additionalProperties: false
required: [solvers]
properties:
  format: {type: integer, minimum: 1, maximum: 1}
  preset: {$ref: "#/$defs/preset"}
  instances: {$ref: "#/$defs/instances"}
  perturbed_starts: {$ref: "#/$defs/perturbed_starts"}
  shift: {$ref: "#/$defs/shift"}
  noise: {$ref: "#/$defs/noise"}
  seeds: {$ref: "#/$defs/seeds"}
  budget:
    type: object
    additionalProperties: false
    properties:
      upper: {$ref: "#/$defs/count"}
      lower: {$ref: "#/$defs/count"}
      lower_per_variable: {$ref: "#/$defs/count"}
      lower_per_solve: {$ref: "#/$defs/count"}
  time_limit:
    type: object
    additionalProperties: false
    properties:
      run: {$ref: "#/$defs/seconds"}
      challenge: {$ref: "#/$defs/seconds"}
  shards: {type: integer, minimum: 1, maximum: 1000}
  runs_per_job: {type: integer, minimum: 1, maximum: 1e6}
  solvers: {type: object, minProperties: 1, additionalProperties: {$ref: "#/$defs/solver"}}
  panels: {type: object, additionalProperties: {$ref: "#/$defs/panel"}}
  studies: {type: object, minProperties: 1, additionalProperties: {$ref: "#/$defs/study"}}
  audits: {type: object, additionalProperties: {$ref: "#/$defs/audit"}}

$defs:
  count: {type: integer, minimum: 1, maximum: 1e12}
  seconds: {type: number, exclusiveMinimum: 0}
  seed: {type: integer, minimum: 0, maximum: 4294967295}
  seeds:
    type: [array, integer]
    minimum: 1
    maximum: 10000
    minItems: 1
    uniqueItems: true
    items: {$ref: "#/$defs/seed"}
  perturbed_starts:
    type: object
    additionalProperties: false
    required: [count]
    properties:
      count: {type: integer, minimum: 0, maximum: 1000}
      radius: {type: number, exclusiveMinimum: 0, maximum: 1e100}
      seed: {$ref: "#/$defs/seed"}
      keep_original: {type: boolean}
  shift:
    type: object
    additionalProperties: false
    properties:
      seed: {$ref: "#/$defs/seed"}
      radius: {type: number, minimum: 0, maximum: 1e6}
  noise:
    type: object
    additionalProperties: false
    properties:
      F: {type: number, minimum: 0, maximum: 1e100}
      f: {type: number, minimum: 0, maximum: 1e100}
  preset: {enum: [paper]}
  text: {type: string, minLength: 1}
  name: {type: [string, integer]}
  version: {type: [string, number]}
  names: {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/$defs/name"}}
  files: {type: array, items: {$ref: "#/$defs/text"}}
  command: {type: [string, array], items: {type: [string, number]}}
  outputs: {type: [string, array], items: {type: string}}
  point: {type: array, minItems: 1, items: {type: number, minimum: -1e308, maximum: 1e308}}
  ranges:
    type: array
    items: {type: array, minItems: 2, maxItems: 2, items: {type: [number, "null"]}}
  integer: {type: [boolean, array], items: {type: boolean}}
  tolerance: {type: number, minimum: 0, maximum: 1e308}
  tolerances: {type: [number, array], minimum: 0, items: {$ref: "#/$defs/tolerance"}}
  eps_feas:
    type: [number, array, object]
    minimum: 0
    items: {$ref: "#/$defs/tolerance"}
    additionalProperties: false
    properties:
      G: {$ref: "#/$defs/tolerances"}
      g: {$ref: "#/$defs/tolerances"}
  strategies:
    type: array
    minItems: 1
    uniqueItems: true
    items: {$ref: "#/choices/strategy"}

  instances:
    type: [string, array]
    minItems: 1
    items:
      type: [string, object]
      additionalProperties: false
      properties:
        name: {$ref: "#/$defs/text"}
        python: {$ref: "#/$defs/text"}
        command:
          type: [string, array, object]
          items: {type: [string, number]}
          additionalProperties: false
          required: [upper, lower]
          properties:
            upper: {$ref: "#/$defs/command"}
            lower: {$ref: "#/$defs/command"}
        outputs:
          type: [string, array, object]
          items: {type: string}
          additionalProperties: false
          required: [upper, lower]
          properties:
            upper: {$ref: "#/$defs/outputs"}
            lower: {$ref: "#/$defs/outputs"}
        input: {enum: [arguments, file, lines]}
        workdir: {enum: [shared, private]}
        strict_bounds: {type: boolean}
        x0: {$ref: "#/$defs/point"}
        y0: {$ref: "#/$defs/point"}
        x_bounds: {$ref: "#/$defs/ranges"}
        y_bounds: {$ref: "#/$defs/ranges"}
        x_box: {$ref: "#/$defs/ranges"}
        y_box: {$ref: "#/$defs/ranges"}
        x_integer: {$ref: "#/$defs/integer"}
        y_integer: {$ref: "#/$defs/integer"}
        stochastic: {type: boolean}
        optimum: {type: object}
        eps_obj_scale: {type: number, exclusiveMinimum: 0, maximum: 1e100}
        n_G: {type: integer, minimum: 0, maximum: 1e6}
        n_g: {type: integer, minimum: 0, maximum: 1e6}
        time_limit: {$ref: "#/$defs/seconds"}
        depends: {$ref: "#/$defs/files"}
        version: {$ref: "#/$defs/version"}

  method:
    type: [string, object]
    additionalProperties: false
    required: [method]
    properties:
      method: {$ref: "#/$defs/text"}
      options: {type: object}
      lower_per_variable: {$ref: "#/$defs/count"}
      lower_per_solve: {$ref: "#/$defs/count"}
      label: {$ref: "#/$defs/text"}
      depends: {$ref: "#/$defs/files"}
      version: {$ref: "#/$defs/version"}

  solver:
    type: object
    minProperties: 1
    additionalProperties: false
    properties:
      upper: {$ref: "#/$defs/method"}
      lower: {$ref: "#/$defs/method"}
      warm_start: {type: boolean}
      eps_feas: {$ref: "#/$defs/eps_feas"}
      algorithm: {$ref: "#/$defs/text"}
      options: {type: object}
      command: {$ref: "#/$defs/command"}
      depends: {$ref: "#/$defs/files"}
      version: {$ref: "#/$defs/version"}
      logs: {$ref: "#/$defs/text"}
      columns: {type: [string, array], minItems: 1, items: {$ref: "#/$defs/text"}}
      counts: {$ref: "#/choices/counts"}
      pack: {$ref: "#/$defs/text"}
      solver: {$ref: "#/$defs/name"}
      missing: {enum: [error, failed]}
      over_budget: {enum: [keep, cut]}
      time_limit: {$ref: "#/$defs/seconds"}
      label: {$ref: "#/$defs/name"}

  panel:
    type: object
    additionalProperties: false
    required: [referees]
    properties:
      referees: {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/$defs/method"}}
      start: {$ref: "#/choices/start"}
      combine: {$ref: "#/choices/combine"}

  study:
    type: [object, "null"]
    additionalProperties: false
    properties:
      title: {$ref: "#/$defs/text"}
      preset: {$ref: "#/$defs/preset"}
      solvers: {$ref: "#/$defs/names"}
      instances: {$ref: "#/$defs/instances"}
      seeds: {$ref: "#/$defs/seeds"}
      perturbed_starts: {$ref: "#/$defs/perturbed_starts"}
      shift: {$ref: "#/$defs/shift"}
      noise: {$ref: "#/$defs/noise"}
      reference: {$ref: "#/choices/reference"}
      start_value: {$ref: "#/choices/start_value"}
      panel: {$ref: "#/$defs/name"}
      start: {$ref: "#/choices/start"}
      combine: {$ref: "#/choices/combine"}
      strategies: {$ref: "#/$defs/strategies"}
      eps_obj: {$ref: "#/$defs/tolerance"}
      eps_feas: {$ref: "#/$defs/eps_feas"}
      witness: {$ref: "#/choices/witness"}
      history: {$ref: "#/choices/history"}
      replications: {type: integer, minimum: 2, maximum: 1e6}
      alpha: {type: number, minimum: 1e-12, maximum: 0.5}
      efforts:
        type: array
        minItems: 1
        uniqueItems: true
        items: {$ref: "#/choices/effort"}
      lambda: {type: [number, string], minimum: 0, maximum: 1e100}
      tau:
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: number, minimum: 0, maximum: 1}

  audit:
    type: [object, "null"]
    additionalProperties: false
    properties:
      solvers: {$ref: "#/$defs/names"}
      instances: {$ref: "#/$defs/instances"}
      seeds: {$ref: "#/$defs/seeds"}
      panels: {$ref: "#/$defs/names"}
      starts: {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/choices/start"}}
      strategies: {$ref: "#/$defs/strategies"}
      eps_obj: {$ref: "#/$defs/tolerance"}
      eps_feas: {$ref: "#/$defs/eps_feas"}
      witness: {$ref: "#/choices/witness"}
      history: {$ref: "#/choices/history"}
