PYTHON ?= python3
# The engine runs its own threads.
export OPENBLAS_NUM_THREADS ?= 1
BIN := .venv/bin

.PHONY: demo test test-slow test-cp932 test-lowest lint lint-js docs reference pictures benchmark validation

demo: .venv/installed
	$(BIN)/geo-risk demo

test: .venv/installed
	$(BIN)/python -m pytest -m "not slow"

test-slow: .venv/installed
	$(BIN)/python -m pytest -m slow --dist load

# The command line under the code page of Japanese Windows. Debian's package locales has the tables.
test-cp932: .venv/installed
	mkdir -p .venv/locale
	zcat /usr/share/i18n/charmaps/WINDOWS-31J.gz | sed 's/^<code_set_name>.*/<code_set_name> CP932/' >.venv/locale/CP932
	localedef -i ja_JP -f .venv/locale/CP932 .venv/locale/ja_JP.CP932
	LOCPATH=$(CURDIR)/.venv/locale LC_ALL=ja_JP.CP932 $(BIN)/python -c "import locale; assert locale.getencoding() == 'CP932'"
	LOCPATH=$(CURDIR)/.venv/locale LC_ALL=ja_JP.CP932 $(BIN)/python -m pytest tests/cli

# The oldest versions that pyproject.toml allows.
test-lowest: .venv/installed
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest --resolution lowest-direct --editable .
	$(BIN)/uv pip install --quiet --python .venv/lowest hypothesis "mapbox-vector-tile>=2.1" pytest pytest-xdist trustme
	NUMBA_CACHE_DIR=.venv/lowest/compiled .venv/lowest/bin/python -m pytest -m "not slow" \
		tests/routes tests/commands/corridor tests/commands/retrofit tests/commands/test_geopandas.py \
		tests/commands/fetch/test_office_network.py tests/commands/fetch/test_recovery.py

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js:
	npm install --silent --no-audit --no-fund
	npm run --silent check

docs: .venv/installed
	$(BIN)/mkdocs build --strict

reference: .venv/installed
	$(BIN)/python -m docs.generate

# The tutorial's screenshots, and the notebooks' stored output.
pictures: .venv/installed
	GEO_RISK_SCREENSHOTS=docs/images $(BIN)/python -m pytest tests/manual/test_tutorial.py
	$(BIN)/jupyter execute --inplace notebooks/*.ipynb

benchmark: .venv/installed
	$(BIN)/python benchmarks/run.py
	$(BIN)/python benchmarks/redraw.py
	$(BIN)/python benchmarks/matching.py
	$(BIN)/python benchmarks/search.py
	$(BIN)/python benchmarks/new_lines.py
	$(BIN)/python benchmarks/register.py
	$(BIN)/python benchmarks/zones.py
	$(BIN)/python -m benchmarks.zone_tiles
	$(BIN)/python -m benchmarks.planning_map

validation: .venv/installed
	$(BIN)/python -m validation

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
