PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: all test bench

all: $(READY)
	$(BIN)/snakemake --cores all

bench: $(READY)
	$(BIN)/python benchmarks/speed.py

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint
	$(BIN)/pytest -n 2

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
