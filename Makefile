# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test test-plain test-kernels lint

demo: .venv/.core
	$(BIN)/reman-gym compare --methods fixed-mst,sa-standard,sa-guided,atc,pretrained,lower-bound --seeds test:1

# Each half of the tests compiles its own kernels, so they run side by side, on one thread each.
test test-plain test-kernels: export OMP_NUM_THREADS = 1
test: .venv/.dev
	$(MAKE) --jobs 2 test-plain test-kernels lint

test-plain: .venv/.dev
	$(BIN)/pytest --quiet -p no:cacheprovider -m "not kernels"

test-kernels: .venv/.dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest --quiet -p no:cacheprovider -m kernels

lint: .venv/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dev]"
	touch $@ .venv/.core
