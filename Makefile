PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint wheel-check bench pins

demo: $(VENV)/.product  ## Set up, write an example workspace and run it
	$(BIN)/ergatic demo ergatic-demo

test: $(VENV)/.everything  ## Set up and run the tests
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

lint: $(VENV)/.everything  ## Style, types and the order of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: $(VENV)/.everything  ## Run the demo outside the checkout, from a wheel and from a git URL
	bash .ci/check-wheel $(BIN)/python

bench: $(VENV)/.everything  ## Every figure of docs/benchmarks.md
	for name in planning models reading report service; do $(BIN)/python -m benchmarks.$$name || exit 1; done

pins:  ## Pin the dependencies anew; needs uv
	uv pip compile -q --universal --no-header --no-annotate --python-version 3.11 --all-extras pyproject.toml -o constraints.txt

$(VENV)/.product: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Ergatic needs Python 3.11 or later: make PYTHON=python3.12")'
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	$(BIN)/python -m compileall -q ergatic
	touch $@

$(VENV)/.everything: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev,dask,postgres]'
	touch $@
