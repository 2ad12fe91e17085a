# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint

demo: .venv/.core
	$(BIN)/reman-gym compare --methods fixed-mst,sa-standard,sa-guided,atc,pretrained,lower-bound --seeds test:1

test: lint
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest --quiet --numprocesses 2 --dist loadfile -m kernels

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
