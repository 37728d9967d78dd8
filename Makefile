PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test lint verify campaigns bench docs

demo: $(VENV)/.plain
	$(BIN)/sunline run demo --link socket

test: lint
	$(BIN)/pytest -q -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# Every test, the long ones too. It rewrites the measurements behind docs/results.md.
verify: $(VENV)/.all
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/sunline compile
	$(BIN)/pytest -q -n auto --record
	SUNLINE_FAST=1 $(BIN)/pytest -q -n auto -m "verify and not real_time" --record --dist worksteal
	$(BIN)/pytest -q -m real_time --record
	$(MAKE) docs

campaigns: $(VENV)/.all
	$(BIN)/sunline compile
	$(BIN)/python -m tools.campaigns

bench: $(VENV)/.all
	$(BIN)/sunline compile
	$(BIN)/python -m benchmarks --record

docs: $(VENV)/.dev
	$(BIN)/python -m tools.reference_pages
	$(BIN)/python -m tools.results_page

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain: EXTRAS =
$(VENV)/.dev: EXTRAS = [dev]
$(VENV)/.all: EXTRAS = [dev,basilisk,browser,cluster,fast,yamcs]
$(VENV)/.plain $(VENV)/.dev $(VENV)/.all: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".$(EXTRAS)"
	touch $@
