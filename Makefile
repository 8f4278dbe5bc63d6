# Each target makes .venv and installs what it needs. ARGS goes to `volt demo` or to pytest.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python tools/install.py

.PHONY: demo test quick lint lock vendor

demo: .venv/installed
	exec $(BIN)/volt demo $(ARGS)

test: .venv/installed-dev
	@bash .ci/install-chromium || echo 'Chromium was not installed. See docs/developing.md.'
	$(BIN)/pytest -n auto $(ARGS)

# About a minute, between commits: the library's main calls, and the main routes with a real worker.
QUICK := tests/test_packaging.py tests/core/data tests/core/evaluation tests/core/test_forecast.py \
	tests/core/test_result.py tests/app/db/test_migrations.py tests/app/series/test_series.py \
	tests/app/forecasts/test_results.py

quick: .venv/installed-dev
	$(BIN)/pytest -n auto $(QUICK) $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Records the versions in .venv. torch loses its build label, so that any build of it fits.
lock:
	@test -e .venv/installed-dev -a -e .venv/installed-ci || { echo 'Both extras are pinned. First: make .venv/installed-dev .venv/installed-ci'; exit 1; }
	$(BIN)/python -m pip freeze --exclude-editable > .venv/frozen
	{ echo '# Written by `make lock`.'; sed 's/+.*//' .venv/frozen; } > constraints.txt

# Refreshes the web page's libraries. Only this target needs npm.
vendor:
	bash app/web/vendor.sh

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("Volt needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[$*]'
	touch $@ .venv/installed
