PYTHON ?= python3
CONFIG ?= runs/quickstart.toml
BIN := .venv/bin

.PHONY: run quick test lint benchmark figures

run: .venv/has-fast
	$(BIN)/nls-run $(CONFIG) --resume

quick: .venv/has-test
	$(BIN)/python -m pytest -m "not slow"

test: .venv/has-test
	$(BIN)/python -m pytest

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/has-benchmark
	$(BIN)/python benchmarks/operator_cost.py
	$(BIN)/python benchmarks/large_grids.py
	$(BIN)/python benchmarks/set_up.py
	$(BIN)/python benchmarks/whole_runs.py
	$(BIN)/python benchmarks/tables.py
	$(BIN)/python benchmarks/long_runs.py
	$(BIN)/python benchmarks/honesty.py
	$(BIN)/python benchmarks/verify_cost.py
	$(BIN)/python benchmarks/honesty.py --plane
	$(BIN)/python benchmarks/honesty.py --fields
	$(BIN)/python benchmarks/stationary.py
	$(BIN)/python benchmarks/stationary_honesty.py
	$(BIN)/python benchmarks/stationary_honesty.py --beyond
	$(BIN)/python benchmarks/work_precision.py --any-method
	$(BIN)/python benchmarks/plane.py
	$(BIN)/python benchmarks/stages.py
	$(BIN)/python benchmarks/scaling.py

figures: .venv/has-fast
	$(BIN)/python runs/paper_figures.py --mode quick

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
