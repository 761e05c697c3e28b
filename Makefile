PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NOTEBOOKS ?= --save
TESTS ?= not slow
QUICK ?= tests/test_quick_tour.py tests/test_conventions.py tests/data tests/priors tests/processes/test_likelihood.py \
	tests/processes/test_catalogue.py tests/inference/test_process.py

.PHONY: demo quick test lowest lint docs notebooks install

demo: install
	$(BIN)/bayesrel demo

quick: install
	$(BIN)/pytest -q -n 2 -m "not slow" $(QUICK)

test: install
	$(BIN)/bayesrel warm-up
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m "$(TESTS)"

# Numba's version is part of what is compiled, so this run has a cache of its own.
# It leaves out the linters, which need newer libraries than the package does.
lowest:
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) tests/lowest_versions.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install --quiet --no-compile --constraint .venv-lowest/constraints.txt --editable '.[dask]' \
		hypothesis odfpy openpyxl pytest xlwt
	BAYESREL_CACHE_DIR=.venv-lowest/cache .venv-lowest/bin/pytest -q -W ignore tests/test_quick_tour.py

# The theme's notice about MkDocs 2 does not apply: pyproject.toml keeps to 1.x.
docs: install
	PATH="$(abspath $(BIN)):$$PATH" NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open build/manual/index.html"

notebooks: install
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python notebooks/execute.py $(NOTEBOOKS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: set PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	@# pip would byte-compile on one core, and every library's own tests too.
	$(BIN)/python -m compileall -qq -j 0 -x '/tests/' $(VENV)/lib bayesrel || true
	touch $@
