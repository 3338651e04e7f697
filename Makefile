# Every target sets up .venv by itself. Name another interpreter with PYTHON=...
PYTHON ?= python3
VENV := .venv
CONSTRAINTS := constraints.txt
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint $(CONSTRAINTS)
EDITABLE := --config-settings editable_mode=compat --editable

ifneq ($(wildcard ../shared/data),)
export GEOT_SKLEARN_DATA ?= $(abspath ../shared/data)
endif
export MPLBACKEND := Agg

PAPER := mortality_comparison synthetic_study forecast_table error_against_penalty \
	bike_sharing travel_costs

.PHONY: demo test quick portable lint paper bench docs

demo: $(VENV)/has-core
	$(BIN)/geot-sklearn demo

test: $(VENV)/has-test
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal

# Without torch, a cluster, third-party data, a browser or the manual.
SLOW := nn pickles report/test_page.py model_selection/test_cluster.py test_docs.py \
	test_examples.py test_lessons.py test_package.py

quick: $(VENV)/has-quick
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "not data" tests \
		$(addprefix --ignore tests/,$(SLOW))

# The numerical tests again, with every library held to the instructions of an old x86-64
# processor, which round otherwise than this one's.
OLD_PROCESSOR := ATEN_CPU_CAPABILITY=default MKL_CBWR=COMPATIBLE OPENBLAS_CORETYPE=Nehalem \
	NUMBA_CPU_NAME=generic NPY_DISABLE_CPU_FEATURES="X86_V3 X86_V4 AVX512_ICL AVX512_SPR"
NUMERICAL := costs transport metrics models model_selection mapping nn pickles

portable: $(VENV)/has-test
	$(OLD_PROCESSOR) $(BIN)/python -m pytest --numprocesses 2 --dist worksteal \
		$(addprefix tests/,$(NUMERICAL)) --ignore tests/nn/test_examples.py

lint: $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: $(VENV)/has-core
	mkdir -p build/paper
	cd build/paper && for name in $(PAPER); do \
		$(abspath $(BIN))/python ../../examples/$$name.py || exit 1; done

# The authors' package comes without its dependencies, which include Jupyter.
bench: $(VENV)/has-bench
	$(INSTALL) --no-deps geot==0.1.0
	$(BIN)/python -m benchmarks $(ONLY)

docs: $(VENV)/has-docs
	$(BIN)/sphinx-build --fail-on-warning --keep-going docs build/docs

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-core: setup.cfg $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) $(EDITABLE) .
	touch $@

$(VENV)/has-%: setup.cfg $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) $(EDITABLE) '.[$*]'
	touch $@
