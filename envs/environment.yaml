# The conda environment, with the official cyipopt. It is untried: see docs/install.md.
name: bilevel-referee
channels: [conda-forge, bioconda, nodefaults]
dependencies:
  - python >=3.11,<3.14
  - cmaes >=0.13,<0.14
  - cyipopt >=1.6
  - jinja2 >=3.1
  - jsonschema >=4.18
  - matplotlib-base >=3.9
  - nlopt >=2.9
  - numpy >=2.0
  - pandas >=2.2
  - pip
  - pygments >=2.12
  - pyscipopt >=6.0
  - pyyaml >=6.0
  - scipy >=1.15
  - snakemake-executor-plugin-slurm >=2.8
  - snakemake-minimal >=9.27,<9.28
  - sympy >=1.13
  - tqdm >=4.66
