# Each target sets up what it needs in .venv. PYTHON must be 3.11 or newer.
PYTHON ?= python3
BIN := .venv/bin

# uv is much quicker. pip takes over where only pip is configured, as behind some proxies.
install = $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -e '$(1)' \
	|| $(BIN)/python -m pip install --quiet -e '$(1)'

.PHONY: demo test lint bench

demo: .venv/has-package
	$(BIN)/freqsev demo

test: lint
	OMP_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/has-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ONLY names some of the sections of benchmarks/run.py. R is used if it is installed, and
# NEWER_RSCRIPT may name the Rscript of a second one, with a newer mgcv.
bench: .venv/has-package .venv-peers
	PEERS_PYTHON=$(CURDIR)/.venv-peers/bin/python $(BIN)/python benchmarks/run.py $(ONLY)

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/has-package: pyproject.toml | $(BIN)/uv
	$(call install,.)
	touch $@

.venv/has-tests: pyproject.toml | $(BIN)/uv
	$(call install,.[test])
	touch $@

# These two peers need Python 3.12. Without it, the benchmark reports them as absent.
.venv-peers: | $(BIN)/uv
	-$(BIN)/uv venv --quiet --no-python-downloads --python '$(or $(PEERS_PYTHON),>=3.12)' $@ \
	&& $(BIN)/uv pip install --quiet --compile-bytecode --python $@ pandas superglm whittaker
