PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile --constraint requirements.lock
# The demo does not wait for bytecode. All else gets it, since Python may be told to write none.
BYTECODE := $(BIN)/python -m compileall -qq -j0 .venv/lib || true
PROGRAM := .venv/.program
TOOLS := .venv/.tools
# One more worker than the two cores that the tests are sized for, since many wait for a daemon.
# The workers fill the cores, so idle BLAS threads would only spin.
PARALLEL := --numprocesses 3 --dist worksteal

.PHONY: demo test lint bench install lowest

demo: $(PROGRAM)
	@$(BIN)/dispatchd demo
	@printf '\nIn this checkout, put dispatchd on your PATH first: . $(BIN)/activate\n'

test: $(TOOLS)
	@$(BIN)/python -m compileall -q dispatchd migrations scheduler solvers tests/support
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest $(PARALLEL)

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: $(TOOLS)
	@$(PIP) --requirement benchmarks/requirements.txt
	$(BIN)/python -m benchmarks.solving
	$(BIN)/python -m benchmarks.starts
	$(BIN)/python -m benchmarks.systems

install: $(PROGRAM)
	@$(PIP) --editable '.[postgresql,mariadb]'
	@$(BYTECODE)

# The tests, on the lowest version of each dependency that pyproject.toml allows.
lowest: $(TOOLS)
	$(BIN)/python -m tests.support.lowest > .venv/lowest.txt
	$(PYTHON) -m venv --clear .venv/lowest
	.venv/lowest/bin/pip install --quiet --requirement .venv/lowest.txt --editable .
	.venv/lowest/bin/pytest $(PARALLEL) -W ignore::DeprecationWarning

$(PROGRAM): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dispatchd needs Python 3.11 or later: try make PYTHON=python3.11")'
	@echo "Installing dispatchd into .venv"
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(PIP) --editable .
	@touch $@

$(TOOLS): $(PROGRAM)
	@echo "Installing the drivers and development tools"
	@$(PIP) --requirement requirements.lock
	@$(BYTECODE)
	@touch $@
