PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
DEV_READY := .venv/.installed-dev
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt $(PIP_FLAGS) --editable
# One thread a worker: two workers that each take every core are slower than one.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal

.PHONY: run test test-slow lint benchmark gpu-check install install-dev

run: $(READY)
	$(BIN)/python train.py $(ARGS)

test: $(DEV_READY)
	$(PYTEST) -m 'not slow' $(ARGS)

test-slow: $(DEV_READY)
	$(PYTEST) -m slow $(ARGS)

lint: $(DEV_READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(DEV_READY)
	$(INSTALL) '.[benchmark]'
	$(BIN)/python scripts/benchmark.py $(ARGS)

gpu-check: $(DEV_READY)
	$(BIN)/python -m pytest -m gpu
	$(BIN)/python scripts/benchmark.py stepping training

install: $(READY)

install-dev: $(DEV_READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

$(DEV_READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) '.[dev]'
	touch $(READY) $@
