# SCALE is paper or quick. JOBS is the number of cores, all by default. OUT is the build folder.
PYTHON ?= python3
SCALE ?= paper
JOBS ?=
OUT ?= _build

BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
export BAYES_PDE_FIND_SCALE := $(SCALE)
export BAYES_PDE_FIND_JOBS := $(JOBS)
export BAYES_PDE_FIND_BUILD := $(abspath $(OUT))

.PHONY: book install test lint lab bench accuracy lock clean

book: install
	"$(BIN)/python" -m bayes_pde_find.companion.prepare
	rm -rf $(addprefix $(OUT)/,html results jupyter_execute .doctrees)
	"$(BIN)/jupyter-book" config sphinx . > /dev/null
	BAYES_PDE_FIND_QUIET=1 "$(BIN)/sphinx-build" -W -n --keep-going -j $(or $(JOBS),2) \
		-d $(OUT)/.doctrees . $(OUT)/html

install: .venv/installed

.venv/installed: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: set PYTHON=...")'
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet "$$(grep '^uv==' requirements.lock)"
	"$(BIN)/uv" pip install --quiet --python "$(BIN)/python" --compile-bytecode -r requirements.lock -e .
	touch $@

lint: install
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

test: lint
	$(MAKE) book SCALE=quick OUT=_build/test
	BAYES_PDE_FIND_BOOK=_build/test "$(BIN)/pytest" -n 2 --dist loadfile

lab: install
	mkdir -p .venv/share/jupyter/lab/settings
	cp book/_lab/overrides.json .venv/share/jupyter/lab/settings/
	"$(BIN)/jupyter" lab notebooks

bench: install
	"$(BIN)/python" benchmarks/speed.py $(ONLY)

accuracy: install
	"$(BIN)/python" benchmarks/accuracy.py $(ONLY)

lock: install
	"$(BIN)/uv" pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate pyproject.toml -o requirements.lock

clean:
	rm -rf _build conf.py
