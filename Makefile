PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: install demo test lint

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) ".[dev]"
	touch $@

# The demo needs none of the extras.
.venv/installed-plain: pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) .
	touch $@

demo: .venv/installed-plain
	mkdir -p demo
	$(BIN)/mbkin solve examples/axle_5ss.yaml --drive bump=-80:80:161 --rate bump=100 --out demo/axle.csv
	rm -f demo/front.csv
	$(BIN)/mbkin layouts double_wishbone --sample demo/front.csv
	$(BIN)/mbkin suspension demo/front.csv --bump -30:30:61 --out demo/report.html
	@echo "Open demo/report.html in a browser."

test: install
	$(BIN)/mbkin compile
	$(BIN)/python -m pytest -n auto --dist worksteal -rs

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
