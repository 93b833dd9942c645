PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint bench install

demo: $(READY)
	@$(BIN)/dispatchd demo
	@printf '\nIn this checkout, put dispatchd on your PATH first: . $(BIN)/activate\n'

test: $(READY)
	$(BIN)/pytest --numprocesses 2

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY)
	@$(BIN)/pip install --quiet --constraint requirements.lock --requirement benchmarks/requirements.txt
	$(BIN)/python -m benchmarks.solving

install: $(READY)

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dispatchd needs Python 3.11 or later: try make PYTHON=python3.11")'
	@echo "Installing the locked dependencies into .venv"
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --requirement requirements.lock
	@$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	@touch $@
