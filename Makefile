PYTHON ?= python3
BIN := .venv/bin

.PHONY: install test lint demo

install: .venv/.installed

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.test-tools: .venv/.installed
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@

lint: .venv/.test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test: .venv/.test-tools
	-tests/fetch-servers.sh
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

demo: install
	$(BIN)/sunwitness demo
