# PYTHON=python3.12 chooses the Python. Without it, an existing .venv keeps its own.
# TORCH_BUILD=cu126 (or cpu) chooses torch's build, as on a login node that has no GPU to look at.
BIN := .venv/bin
PYTHON ?= $(if $(shell test -x $(BIN)/python && echo yes),$(BIN)/python,python3)
INSTALL := $(PYTHON) scripts/install.py --torch-build='$(TORCH_BUILD)' --pip-flags='$(PIP_FLAGS)'
# One thread per worker: two workers that each take every core are slower than one.
TEST := -m pytest -n 2 --dist worksteal

.PHONY: run test test-slow test-lowest test-newest lint docs benchmark gpu-check install install-dev
test test-slow test-lowest test-newest: export OMP_NUM_THREADS := 1
test test-slow test-lowest test-newest: export NUMBA_NUM_THREADS := 1

run: install
	$(BIN)/python train.py $(ARGS)

test: install-dev
	$(BIN)/python $(TEST) -m 'not slow' $(ARGS)

test-slow: install-dev
	$(BIN)/python $(TEST) -m slow $(ARGS)

# The oldest or the newest version of each library that pyproject.toml allows, in an environment of
# its own. The oldest have wheels for Python 3.11. ARGS='-m slow' runs the slow tests there.
test-lowest: RESOLUTION := lowest-direct
test-newest: RESOLUTION := highest
test-lowest test-newest:
	$(PYTHON) -m venv .cache/$@
	.cache/$@/bin/python -m pip install --quiet uv
	.cache/$@/bin/uv pip install --quiet --python .cache/$@ --resolution $(RESOLUTION) --upgrade \
		-r pyproject.toml --extra joblib --extra optuna --extra slurm
	.cache/$@/bin/uv pip install --quiet --python .cache/$@ --editable '.[dev]'
	.cache/$@/bin/python $(TEST) -m 'not slow' $(ARGS)

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The manual as an offline site. A broken link or anchor fails the build.
docs: install-dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --doctree-dir .cache/doctrees docs site
	@echo "Open site/index.html"

benchmark: install-dev
	$(BIN)/pip install --quiet --constraint constraints.txt $(PIP_FLAGS) --editable '.[benchmark]'
	$(BIN)/python -m scripts.benchmarks $(ARGS)
	$(if $(ARGS),,$(BIN)/python -m scripts.benchmarks.extraction)

gpu-check: install-dev
	$(BIN)/python -m pytest -m gpu
	$(if $(GAITSIG_REFERENCE_DATA),$(BIN)/python -m scripts.benchmarks training)

install:
	@$(INSTALL)

install-dev:
	@$(INSTALL) --dev
