PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NEVER_IMPORTED := /tests?/|/ray/(air|data|llm|rllib|serve|train|tune)/|-packages/(mypyc?|networkx|pip|setuptools|sklearn)/

.PHONY: demo test lint docs install

demo: $(VENV)/.installed
	$(BIN)/python -m orchestrator +sweep=demo

test: $(VENV)/.installed
	@# One process more than two cores, since the tests of faults spend much of their time waiting.
	$(BIN)/python -m pytest -n 3 --dist worksteal --durations=15

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed
	$(BIN)/python docs/make_api.py

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	@# Every Ray process pays for missing bytecode. This is faster than pip's own pass, and a few vendored files may fail.
	-@$(BIN)/python -W ignore -m compileall -qq -j 0 -x '$(NEVER_IMPORTED)' $(VENV)/lib orchestrator policies simulators
	touch $@
