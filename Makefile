PYTHON ?= python3
BIN := .venv/bin
# In the order of their names, the longest files do not come last.
PYTEST = $(BIN)/pytest --numprocesses=$(AT_ONCE) --dist=loadscope --no-loadscope-reorder
AT_ONCE = 2
PORT ?= 8000
export OPENBLAS_NUM_THREADS = 1
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install install-js demo test test-slow test-scale test-faults test-install test-engines lint bench screenshots

install: .venv/installed

.venv/installed: requirements.txt requirements-dev.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements-dev.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

# For lint and tests only. Without npm, the tests that need these packages skip.
install-js:
	@if command -v npm >/dev/null && ! cmp -s package-lock.json node_modules/.installed; then \
		npm ci --no-audit --no-fund && cp package-lock.json node_modules/.installed; \
	fi

demo: install
	@exec $(BIN)/sbfweb demo --port $(PORT)

# These tests often wait for a tick or a timeout, so more of them than there are cores run at once.
test-slow: AT_ONCE = 3
test-faults: AT_ONCE = 5

test: install install-js
	$(PYTEST) -m "not slow"

test-slow: install install-js
	$(PYTEST) -m slow

test-scale: export SBFWEB_TEST_SCALE = 1
test-scale: install
	$(BIN)/python -m benchmarks.backends $(PYTEST) -m "not slow or postgresql" $(ONLY)

test-faults test-install test-engines: test-%: install
	$(PYTEST) --override-ini=addopts= --ds=tests.settings -ra tests/$*

lint: export SBFWEB_DATA_DIR = .venv/lint-data
lint: install install-js
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/sbfweb makemigrations --check --dry-run
	npm run --silent lint

bench: install
	$(BIN)/python -m benchmarks $(ONLY)

screenshots: install
	$(BIN)/python -m tests.tutorial.screenshots $(ONLY)
