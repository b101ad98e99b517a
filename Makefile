PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint bench

demo: $(VENV)/.installed
	mkdir -p out
	$(BIN)/nenkin compare cash_balance brp --brief
	$(BIN)/nenkin compare cash_balance brp --out out/comparison.html
	@echo "The whole comparison is in out/comparison.html"

test: $(VENV)/.developer
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not slow"

test-slow: $(VENV)/.developer
	$(BIN)/pytest -q -n 2 --dist worksteal -m slow

lint: $(VENV)/.developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/nenkin fmt --check plans stdlib

bench: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable ".[bench]"
	$(BIN)/python -m compileall -q dsl
	$(BIN)/python benchmarks/run.py

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q dsl
	touch $@

$(VENV)/.developer: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
