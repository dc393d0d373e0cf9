# SCALE is paper or quick. JOBS is the number of cores, all by default. OUT is the build folder.
# VENV is the environment: the active conda environment, unless that is base, or else .venv.
# LAB is the folder of working copies for JupyterLab, and LAB_FLAGS are passed on to it.
PYTHON ?= python3
SCALE ?= $(if $(filter lab,$(MAKECMDGOALS)),quick,paper)
JOBS ?=
OUT ?= _build
LAB ?= lab
VENV ?= $(or $(if $(filter base,$(CONDA_DEFAULT_ENV)),,$(CONDA_PREFIX)),.venv)

BIN := $(abspath $(VENV))/bin
PACKAGES := -r requirements.lock -e .
export PATH := $(BIN):$(PATH)
export BAYES_PDE_FIND_SCALE := $(SCALE)
export BAYES_PDE_FIND_JOBS := $(JOBS)
export BAYES_PDE_FIND_BUILD := $(abspath $(OUT))

# The notebooks and the tests already run side by side, so more threads would only queue.
book check: export OMP_NUM_THREADS := 1
book lab: export PYTHONPATH := $(abspath book/_ext)

.PHONY: book install lint check test test-lowest lab picture bench accuracy assays lock clean

book: install
	"$(BIN)/python" -m booktools.prepare
	rm -rf $(addprefix $(OUT)/,html results jupyter_execute .doctrees)
	"$(BIN)/jupyter-book" config sphinx . > /dev/null
	BAYES_PDE_FIND_QUIET=1 "$(BIN)/sphinx-build" -W -n --keep-going -j $(or $(JOBS),2) \
		-d $(OUT)/.doctrees . $(OUT)/html

install: $(VENV)/versioned

# The version holds a digest of the sources, so it is renewed when they change. That needs no network.
SOURCES := $(shell find version.py src -type f -not -path '*/__pycache__/*' 2> /dev/null)
$(VENV)/versioned: $(VENV)/installed $(SOURCES)
	"$(BIN)/uv" pip install --quiet --python "$(BIN)/python" --no-deps --no-build-isolation --reinstall -e .
	touch $@

# This file names the clone that is installed, since several clones may share a conda environment.
ifneq ($(shell cat $(VENV)/installed 2> /dev/null),$(CURDIR))
.PHONY: $(VENV)/installed
endif
$(VENV)/installed: requirements.lock pyproject.toml
	@echo "Installing into $(VENV)"
	test -x "$(BIN)/python" || $(PYTHON) -m venv $(VENV)
	@"$(BIN)/python" -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Python 3.11 or later is needed. Remove or deactivate $(VENV), and set PYTHON=...")'
	test -x "$(BIN)/uv" || "$(BIN)/python" -m pip install --quiet "$$(grep '^uv==' requirements.lock)"
	"$(BIN)/uv" pip install --quiet --python "$(BIN)/python" --compile-bytecode $(PACKAGES)
	"$(BIN)/python" -m compileall -q src
	echo "$(CURDIR)" > $@

lint: install
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache

# Builds the book at the quick scale, which executes every notebook, and then runs the tests.
check: install
	$(MAKE) book SCALE=quick OUT=$(OUT)/test
	BAYES_PDE_FIND_BOOK=$(OUT)/test BAYES_PDE_FIND_JOBS=1 "$(BIN)/pytest" -n 2 --dist worksteal

test: lint
	$(MAKE) check

# The same book and tests, with the oldest versions that pyproject.toml allows.
LOWEST := _build/lowest
test-lowest:
	$(MAKE) install VENV=$(LOWEST)/venv PACKAGES="--resolution lowest-direct -e '.[book,formats]'"
	$(LOWEST)/venv/bin/uv pip install --quiet --python $(LOWEST)/venv -e '.[test]'
	$(MAKE) check VENV=$(LOWEST)/venv OUT=$(LOWEST)

lab: install
	"$(BIN)/python" -m booktools.lab "$(LAB)" $(LAB_FLAGS)

# The README's picture is the book's Figure 1.
picture: book
	cp $(OUT)/results/figures/figure-1.png book/_static/idea.png

bench: install
	"$(BIN)/python" benchmarks/speed.py $(ONLY)

accuracy: install
	"$(BIN)/python" benchmarks/accuracy.py $(ONLY)

assays: install
	"$(BIN)/python" benchmarks/real_assays.py

lock: install
	"$(BIN)/uv" pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate pyproject.toml -o requirements.lock

clean:
	rm -rf _build conf.py
