PYTHON ?= python3
BIN := .venv/bin
# The tests start many processes, and each would compile its libraries again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install test quick lint words demo sample graz firmware

install: .venv/.installed

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.test-tools: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable '.[test]'
	touch .venv/.installed $@

lint: .venv/.test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test: .venv/.test-tools
	-tests/fetch-servers.sh
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

# The tests that need no real data, server or subprocess (tests/quick.py).
quick: .venv/.test-tools
	$(BIN)/pytest -q --quick -rfE -n auto --maxprocesses 4 --dist loadfile

# Bring the catalogue and its translations up to date with the sentences in the code.
words: .venv/.test-tools
	$(BIN)/python -m tests.catalogue

demo: install
	mkdir -p out
	$(BIN)/sunwitness demo --report out/demo.html

# A real plant's month, for docs/first-plant.md.
sample: install
	$(BIN)/pip install --quiet --editable '.[examples]'
	mkdir -p out/sample
	cp "$$($(BIN)/python -c 'import sunpeek_exampledata as d; print(d.DEMO_DATA_PATH_1MONTH)')" out/sample/log.csv

# A real plant's year: replay it, commission on May, and settle an example contract.
GRAZ := -c out/graz.toml
graz: install
	$(BIN)/pip install --quiet --editable '.[examples]'
	mkdir -p out
	cat deploy/examples/graz.toml deploy/examples/graz-contract.part > out/graz.toml
	$(BIN)/sunwitness replay $(GRAZ) "$$($(BIN)/python -c 'import sunpeek_exampledata as d; print(d.DEMO_DATA_PATH_1YEAR)')"
	$(BIN)/sunwitness power-check $(GRAZ)
	$(BIN)/sunwitness guarantee $(GRAZ)
	$(BIN)/sunwitness report $(GRAZ) -o out/graz.html

# Precompile for a board. `sunwitness firmware -o out/settings.py` comes first.
firmware: install out/settings.py
	$(BIN)/pip install --quiet mpy-cross
	$(BIN)/python -m hardware.precompile out/settings.py out/firmware
