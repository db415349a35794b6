PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow check bench soak lock

demo: .venv/.runtime
	$(BIN)/raes demo

test: .venv/.dev
	$(BIN)/pytest -n 3 -m "not slow"

test-slow: .venv/.dev node_modules/.installed
	$(BIN)/pytest -n 3 -m slow

check: .venv/.dev node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

bench: .venv/.dev
	$(BIN)/python -m bench

# `make soak SEED=7 FAULTS=100` repeats or shortens a run.
soak: .venv/.dev
	$(BIN)/python -m tests.faults.soak $(if $(SEED),--seed $(SEED)) $(if $(FAULTS),--faults $(FAULTS))
	$(BIN)/python -m tests.fix.soak $(if $(SEED),--seed $(SEED)) $(if $(FAULTS),--faults $$(($(FAULTS) / 10 + 1)))

# Run after changing the dependencies in pyproject.toml.
COMPILE := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
lock: .venv/.dev
	$(COMPILE) --extra dev -o requirements-dev.lock
	$(COMPILE) -c requirements-dev.lock -o requirements.lock

.venv/.runtime: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "raes needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps -r requirements.lock -e .
	touch $@

.venv/.dev: .venv/.runtime requirements-dev.lock
	$(BIN)/pip install --quiet --no-deps -r requirements-dev.lock
	touch $@

# Only the console's checks and one example in the docs need Node.js.
node_modules/.installed: package.json package-lock.json
	@command -v npm >/dev/null || { echo "make check needs npm, to lint the console" >&2; exit 1; }
	npm ci --silent --no-audit --no-fund --ignore-scripts
	touch $@
