# The conda environment, with the official cyipopt. See docs/install.md.
name: bilevel-referee
channels: [conda-forge, nodefaults]
dependencies:
  - python >=3.11,<3.14
  - charset-normalizer >=3.4
  - cyipopt >=1.6
  - jinja2 >=3.1
  - jsonschema >=4.18
  - matplotlib-base >=3.9
  - nlopt >=2.9
  - numpy >=2.0
  - pandas >=2.2
  - pip
  - psutil >=6.0
  - pygments >=2.12
  - pyyaml >=6.0
  - scipy >=1.15
  - sympy >=1.13
  - tqdm >=4.66
  # conda-forge has no Snakemake, and its cmaes and pylatexenc are too old. Its PySCIPOpt may come
  # with a later SCIP than it can load.
  - pip:
      - cmaes >=0.13,<0.14
      - pylatexenc >=2.11,<3
      - pyscipopt >=6.0
      - snakemake >=9.22,<10
      - snakemake-executor-plugin-slurm >=2.8
