# Needs only Python 3.11 to 3.14. Choose one with `make PYTHON=python3.13`.
PYTHON ?= python3
VENV ?= .venv
CORES ?= all
# More options for Snakemake. `make FLAGS=--verbose` shows its own output.
FLAGS ?=
# That of `make field`. On a cluster: `make field SIZE=full FLAGS="--profile slurm"`.
SIZE ?= quick
# Change these for a part of the full size. A `--config` in FLAGS would replace all of the one below.
FULL_SEEDS ?= 31
FULL_INSTANCES ?= smd, tp, pmm, applications, bolib-bounded
FIELD_quick = --keep-going
FIELD_full = --keep-going --set-resources run_solver:runtime=20 run_solver:mem_mb=1500 \
	challenge:runtime=180 challenge:mem_mb=4000 score:mem_mb=8000 \
	draw_convergence:mem_mb=4000 --group-components challenges=1 \
	--config seeds=$(FULL_SEEDS) runs_per_job=12 'instances=[$(FULL_INSTANCES)]' \
	'budget={upper: 5000, lower_per_variable: 700, lower: 2500000}'
PAPER_STUDIES = figure1 figure2 figure3
FIELD_STUDIES = field field-noisy field-integer
packs = $(patsubst %,results/studies/%/pack.zip,$(1))
BIN = $(VENV)/bin
LOCK = envs/requirements.txt
TEST_LOCK = envs/requirements-test.txt
PIP = $(BIN)/python -m pip install --quiet --no-compile
# pip would compile on one core. As it does, pass over a library's file that is no Python.
COMPILE = $(BIN)/python -W ignore -m compileall -qq -j0 $(VENV)/lib workflow/bilevel_referee || true

.PHONY: all install install-test test pytest test-quick test-install lint audit perturbed field learning publish clean \
	bench test-cluster test-documents test-simulator test-languages \
	lambda best-known lock check-wheels

all: install
	$(BIN)/bilevel-referee run config.yaml --cores $(CORES) $(FLAGS)

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml $(LOCK)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python envs/before_pip.py
	$(PIP) --requirement $(LOCK)
	$(PIP) --constraint $(LOCK) --no-deps --editable .
	@$(COMPILE)
	touch $@

# The linters and the test tools too.
install-test: $(VENV)/installed-test

$(VENV)/installed-test: $(VENV)/installed $(TEST_LOCK)
	$(PIP) --requirement $(TEST_LOCK)
	@$(COMPILE)
	touch $@

PYTEST = $(BIN)/python -m pytest --numprocesses auto --dist worksteal

# The linters use one core, so they run beside the tests.
test: install-test
	$(MAKE) --no-print-directory --jobs 2 lint pytest

pytest: install-test
	$(PYTEST)

# For use between commits. tests/helpers/quick.py says what it leaves out.
test-quick: install-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(PYTEST) --quick

# The long tests: installs into new environments, the oldest Snakemake, and the whole tutorial.
test-install: install-test
	$(PYTEST) -m slow_install

lint: install-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

audit: install
	$(BIN)/bilevel-referee run config.yaml audit --cores $(CORES) $(FLAGS)

perturbed: install
	$(BIN)/bilevel-referee run resources/perturbed.yaml --cores $(CORES) $(FLAGS)

# With CORES left alone, `run` takes all the cores of a workstation, or those that a profile sets.
field: install
	$(BIN)/bilevel-referee run resources/field.yaml $(filter-out --cores=all,--cores=$(CORES)) \
		$(or $(FIELD_$(SIZE)),$(error SIZE must be quick or full)) $(FLAGS)

learning: install
	$(BIN)/bilevel-referee run resources/learning.yaml --cores $(CORES) $(FLAGS)

# The packs in results/published/. With AVX-512 off, more processors take the same paths.
publish: export OPENBLAS_CORETYPE = Haswell
publish: export NPY_DISABLE_CPU_FEATURES = X86_V4 AVX512_ICL AVX512_SPR
# It works in a folder of its own, so that nothing comes from a cache made with other settings.
publish: RUN = cd results/publishing && $(abspath $(BIN))/bilevel-referee run
publish: install
	mkdir -p results/publishing
	$(RUN) $(abspath config.yaml) $(call packs,$(PAPER_STUDIES)) --cores $(CORES) $(FLAGS)
	$(RUN) $(abspath resources/field.yaml) $(call packs,$(FIELD_STUDIES)) --cores $(CORES) $(FLAGS)
	for study in $(PAPER_STUDIES) $(FIELD_STUDIES); do \
		cp results/publishing/results/studies/$$study/pack.zip results/published/$$study.zip \
			|| exit; \
	done

# It spares the cache, the runs and your own files. For a cold start, move results/ away.
clean: install
	$(BIN)/python scripts/clean.py

bench: install-test
	$(BIN)/python scripts/benchmarks/workflow_speed.py
	$(BIN)/python scripts/benchmarks/black_boxes.py
	$(BIN)/python scripts/benchmarks/strategy_costs.py
	$(BIN)/python scripts/benchmarks/against_nomad.py
	$(BIN)/python scripts/benchmarks/global_referee.py
	$(BIN)/python scripts/benchmarks/integer_referees.py --seed 7
	$(BIN)/python scripts/benchmarks/default_referee.py
	$(BIN)/python scripts/benchmarks/many_variables.py
	$(BIN)/python scripts/benchmarks/noisy_verdicts.py
	$(BIN)/python scripts/benchmarks/baselines.py
	$(BIN)/python scripts/benchmarks/field_budget.py
	$(BIN)/python scripts/benchmarks/fair_scores.py

# These two need root on Debian, since they install system packages.
test-cluster: install-test
	tests/cluster/with-slurm $(BIN)/python -m pytest -m cluster tests/cluster

test-documents: install-test
	tests/install-packages chromium chromium-driver texlive-latex-recommended texlive-pictures
	$(BIN)/python -m pytest -m documents

# It needs root on Debian only if ngspice is not on the PATH.
test-simulator: install-test
	command -v ngspice || tests/install-packages ngspice
	$(BIN)/python -m pytest -m simulator --capture no tests/simulator

# Octave and Julia come from conda-forge, and take 3 GB.
CONDA ?= $(firstword $(foreach name,micromamba mamba conda,$(shell command -v $(name))))
LANGUAGES = $(abspath $(VENV))/languages

$(LANGUAGES)/installed: | $(VENV)/installed
	$(or $(CONDA),$(error This needs micromamba, mamba or conda)) create --yes --quiet \
		--prefix $(LANGUAGES) --override-channels --channel conda-forge octave julia
	touch $@

# They go last on the PATH, since they bring a Python and a Perl of their own.
test-languages: install-test $(LANGUAGES)/installed
	PATH="$$PATH:$(LANGUAGES)/bin" OCTAVE_HOME="$(LANGUAGES)" $(PYTEST) -m languages

lambda: install
	$(BIN)/python scripts/measure_lambda.py

best-known: install-test
	$(BIN)/python scripts/best_known/make_table.py --cores $(shell getconf _NPROCESSORS_ONLN)
	$(BIN)/python scripts/best_known/applications.py
	$(BIN)/python scripts/best_known/learning.py

# These two need uv. Each file of pins serves every platform and version of Python.
# Snakemake's connection-pool has no wheel, but is plain Python and needs no compiler.
UV_COMPILE = uv pip compile --quiet --no-header --no-annotate --only-binary :all: \
	--no-binary connection-pool
lock:
	$(UV_COMPILE) --universal --python-version 3.11 --extra nomad --extra slurm \
		--output-file $(LOCK) pyproject.toml
	$(UV_COMPILE) --universal --python-version 3.11 --extra nomad --extra slurm --extra test \
		--constraint $(LOCK) --output-file $(TEST_LOCK) pyproject.toml

# On Python 3.14, envs/before_pip.py takes the wheel of immutables that is checked for 3.13.
check-wheels:
	for platform in x86_64-manylinux_2_28 aarch64-manylinux_2_28 aarch64-apple-darwin; do \
		for python in 3.11 3.12 3.13 3.14; do \
			for needs in "pyproject.toml --extra nomad --extra slurm" $(LOCK) $(TEST_LOCK); do \
				MACOSX_DEPLOYMENT_TARGET=14.0 $(UV_COMPILE) --python-platform $$platform \
					--python-version $$python $$needs > /dev/null \
					$$(test $$python != 3.14 || echo --no-binary immutables) || exit; \
			done; \
			echo "$$platform, Python $$python: no compiler is needed"; \
		done; \
	done
