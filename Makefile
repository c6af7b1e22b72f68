PYTHON ?= python3
BIN := .venv/bin

.PHONY: reproduce test docs lab notebooks benchmark

reproduce: .venv/.base
	$(BIN)/bilinlab reproduce

lab: .venv/.base
	$(BIN)/bilinlab lab --dir notebooks $(ARGS)

test: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest
	$(BIN)/pytest --nbval --nbval-current-env notebooks
	$(MAKE) docs

# From scratch, because Sphinx checks the links of changed pages only.
docs: .venv/.docs
	rm -rf build/docs docs/generated
	$(BIN)/sphinx-build --fail-on-warning --quiet docs build/docs
	@echo 'The manual is in build/docs/index.html'

notebooks: .venv/.base
	$(BIN)/python tests/refresh_notebooks.py

benchmark: .venv/.benchmark
	$(BIN)/python -m benchmarks $(ARGS)

.venv/.base: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.test .venv/.docs .venv/.benchmark: .venv/.%: .venv/.base
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
