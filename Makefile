PYTHON ?= python3
export VENV ?= .venv
BIN := $(VENV)/bin
BENCHMARKS ?= release planning programme models reading register lifetimes report service

.PHONY: demo test setup lint wheel-check lowest-check bench pins

demo:  ## Set up, write an example workspace and run it
	$(PYTHON) start.py demo

test:  ## Set up and run the tests
	$(PYTHON) start.py test $(ARGS)

setup:
	$(PYTHON) start.py setup

lint: setup  ## Style, types and the order of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: setup  ## Run the demo outside the checkout, from a wheel and from a git URL
	bash .ci/check-wheel $(BIN)/python

lowest-check:  ## Run the demo on the lowest versions that pyproject.toml allows
	bash .ci/check-lowest $(PYTHON)

bench: setup  ## Every figure of docs/benchmarks.md
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit 1; done

pins:  ## Pin the dependencies anew; needs uv
	uv pip compile -q --universal --no-header --no-annotate --python-version 3.11 --all-extras pyproject.toml -o constraints.txt
