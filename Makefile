PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow lint docs examples bench size selection cointegration fcvar fcvar-table volatility accuracy replicate test-oldest test-installs clean

demo: $(VENV)/has-base
	$(BIN)/python docs/examples.py README.md

test: $(VENV)/has-test
	$(BIN)/python -m pytest -n 2

test-slow: $(VENV)/has-test
	$(BIN)/python -m pytest -n 2 -m slow

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-docs
	$(BIN)/python -m sphinx -W --keep-going -q docs docs/_build/html

examples: $(VENV)/has-test
	$(BIN)/python docs/refresh.py

bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/waits.py

size: $(VENV)/has-bench
	$(BIN)/python benchmarks/size.py
	$(BIN)/python benchmarks/realistic.py
	$(BIN)/python benchmarks/breaks.py
	$(BIN)/python benchmarks/checks.py

selection: $(VENV)/has-bench
	$(BIN)/python benchmarks/selection.py

accuracy replicate cointegration fcvar: $(VENV)/has-base
	$(BIN)/python benchmarks/$@.py

volatility: $(VENV)/has-arch
	$(BIN)/python benchmarks/volatility.py

fcvar-table: $(VENV)/has-base
	$(BIN)/python benchmarks/fcvar_table.py

test-installs: $(VENV)/has-base
	bash .ci/installs $(BIN)/python

test-oldest:
	$(MAKE) test VENV=.venv-oldest PYTHON=python3.10 PIP_OPTIONS="-c .ci/oldest.txt"

clean:
	rm -rf .venv* build dist docs/_build docs/generated *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-base: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install -q $(PIP_OPTIONS) -e .
	touch $@

$(VENV)/has-%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install -q $(PIP_OPTIONS) -e ".[$*]"
	touch $@
