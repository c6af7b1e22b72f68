PYTHON ?= python3
BIN := .venv/bin
# One process for each core, so BLAS must not start threads of its own as well.
PYTEST = OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses=auto

.PHONY: reproduce quick test oldest docs lab notebooks benchmark

reproduce: .venv/.base
	$(BIN)/bilinlab reproduce

lab: .venv/.notebooks
	$(BIN)/bilinlab lab --dir notebooks $(ARGS)

quick: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(PYTEST) --dist=worksteal -m 'not slow'

# A notebook's cells share a kernel, so they must stay in one process (loadfile).
test: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(PYTEST) --dist=worksteal
	$(PYTEST) --dist=loadfile --nbval --nbval-current-env notebooks
	$(MAKE) docs

# In an environment of its own. The pictures are slow, but only they use kaleido.
oldest: BIN := build/oldest/bin
oldest:
	$(PYTHON) -m venv --clear build/oldest
	$(BIN)/python tests/oldest_versions.py > build/oldest/versions.txt
	$(BIN)/python -m pip install --quiet --constraint build/oldest/versions.txt --editable '.[test]'
	$(PYTEST) --dist=worksteal -m 'not slow'
	$(PYTEST) tests/plots -m slow

# From scratch, because Sphinx checks the links of changed pages only.
docs: .venv/.docs
	rm -rf build/docs docs/generated docs/notebooks
	$(BIN)/sphinx-build --fail-on-warning --quiet docs build/docs
	@echo 'The manual is in build/docs/index.html'

notebooks: .venv/.test
	$(BIN)/python tests/refresh_notebooks.py

benchmark: .venv/.benchmark
	$(BIN)/python -m benchmarks $(ARGS)

.venv/.base: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.notebooks .venv/.test .venv/.docs .venv/.benchmark .venv/.mumps: .venv/.%: .venv/.base
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
