PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint docs bench schema reference

demo: .venv/.installed
	$(BIN)/tdgen demo -o demo
	$(BIN)/tdgen fly demo --observer N00W90

test: .venv/.installed-test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m "not slow"

test-slow: .venv/.installed-test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m slow

lint: .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The site's front page is build/site/index.html.
docs: .venv/.installed-docs
	rm -rf build/site docs/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning --jobs auto --conf-dir docs . build/site
	cp build/site/README.html build/site/index.html

bench: .venv/.installed-bench build/magex/.installed
	$(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks/tracing.py
	NUMBA_NUM_THREADS=1 $(BIN)/python benchmarks/flights.py batsrus

# sunkit-magex is fastest without numba, and so gets an environment of its own.
build/magex/.installed:
	$(PYTHON) -m venv build/magex
	build/magex/bin/pip install --quiet sunkit-magex
	touch $@

reference: .venv/.installed
	$(BIN)/python docs/scripts/reference.py

schema: .venv/.installed
	$(BIN)/python -c "import json, tdgen_pipeline._results.record as r; \
		print(json.dumps(r.record_schema(), indent=2))" > data/record.schema.json

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@ .venv/.installed
