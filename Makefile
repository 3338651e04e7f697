# Every target sets up .venv by itself. Name another interpreter with PYTHON=...
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
EDITABLE := --config-settings editable_mode=compat --editable

ifneq ($(wildcard ../shared/data),)
export GEOT_SKLEARN_DATA ?= $(abspath ../shared/data)
endif
export MPLBACKEND := Agg

PAPER := mortality_comparison synthetic_study forecast_table error_against_penalty \
	bike_sharing travel_costs

.PHONY: demo test lint paper bench docs

demo: .venv/has-core
	$(BIN)/geot-sklearn demo

test: .venv/has-test
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: .venv/has-core
	mkdir -p build/paper
	cd build/paper && for name in $(PAPER); do \
		../../$(BIN)/python ../../examples/$$name.py || exit 1; done

# The authors' package comes without its dependencies, which include Jupyter.
bench: .venv/has-bench
	$(INSTALL) --no-deps geot==0.1.0
	$(BIN)/python -m benchmarks $(ONLY)

docs: .venv/has-docs
	$(BIN)/sphinx-build --fail-on-warning --keep-going docs build/docs

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-core: setup.cfg constraints.txt | $(BIN)/python
	$(INSTALL) $(EDITABLE) .
	touch $@

.venv/has-%: setup.cfg constraints.txt | $(BIN)/python
	$(INSTALL) $(EDITABLE) '.[$*]'
	touch $@
