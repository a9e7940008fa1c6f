# Needs only Python 3.11 or later. Choose one with `make PYTHON=python3.13`.
PYTHON ?= python3
VENV ?= .venv
CORES ?= all
# More options for Snakemake. `make FLAGS=--verbose` shows its own output.
FLAGS ?=
# That of `make field`. On a cluster: `make field SIZE=full FLAGS="--profile slurm"`.
SIZE ?= quick
FIELD_quick = --keep-going
FIELD_full = --keep-going --set-resources run_solver:runtime=20 run_solver:mem_mb=1500 \
	challenge:runtime=60 challenge:mem_mb=4000 score:mem_mb=8000 \
	--config seeds=31 runs_per_job=12 'budget={upper: 5000, lower_per_variable: 80, lower: 2500000}'
BIN = $(VENV)/bin
LOCK = envs/requirements.txt

.PHONY: all install test lint audit perturbed field bench test-cluster test-documents lambda best-known lock

all: install
	$(BIN)/snakemake --cores $(CORES) $(FLAGS)

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml $(LOCK)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --requirement $(LOCK)
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	@# pip would compile on one core. As it does, pass over a library's file that is no Python.
	$(BIN)/python -m compileall -qq -j0 $(VENV)/lib workflow/bilevel_referee || true
	touch $@

test: lint
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

audit: install
	$(BIN)/snakemake --cores $(CORES) $(FLAGS) -- audit

perturbed: install
	$(BIN)/bilevel-referee run resources/perturbed.yaml --cores $(CORES) $(FLAGS)

# With CORES left alone, `run` takes all the cores of a workstation, or those that a profile sets.
field: install
	$(BIN)/bilevel-referee run resources/field.yaml $(filter-out --cores=all,--cores=$(CORES)) \
		$(or $(FIELD_$(SIZE)),$(error SIZE must be quick or full)) $(FLAGS)

bench: install
	$(BIN)/python tests/benchmarks/workflow_speed.py
	$(BIN)/python tests/benchmarks/against_nomad.py
	$(BIN)/python tests/benchmarks/global_referee.py
	$(BIN)/python tests/benchmarks/baselines.py

# These two need root on Debian, since they install system packages.
test-cluster: install
	tests/cluster/with-slurm $(BIN)/python -m pytest -m cluster tests/cluster

test-documents: install
	tests/install-packages chromium chromium-driver texlive-latex-recommended texlive-pictures
	$(BIN)/python -m pytest -m documents

lambda: install
	$(BIN)/python resources/measure_lambda.py

best-known: install
	$(BIN)/python resources/best_known/make_table.py --cores $(shell getconf _NPROCESSORS_ONLN)
	$(BIN)/python resources/best_known/applications.py

# Needs uv. One file pins every package for Python 3.11 to 3.13.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate --output-file $(LOCK) pyproject.toml
