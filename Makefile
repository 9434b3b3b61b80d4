PYTHON ?= python3
BIN := .venv/bin
# Python compiles only the modules that are used, once, and not every module of every dependency.
INSTALL := -m pip install -q --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs outputs released test-lowest benchmarks

demo: .venv/installed
	@$(BIN)/aggswap demo

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/site

outputs: .venv/installed-dev
	$(BIN)/python -m tests.manual

released: .venv/installed-dev
	if [ -d ../shared/released ]; then $(BIN)/python ../shared/released/check; fi

# Each lower bound in pyproject.toml becomes an exact version.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	grep -oE '[A-Za-z-]+(\[[a-z]+\])?>=[0-9.]+' pyproject.toml | sed -E 's/(\[.*\])?>=/==/' > .venv-lowest/lowest.txt
	.venv-lowest/bin/python $(INSTALL) -c .venv-lowest/lowest.txt -e ".[dev]"
	.venv-lowest/bin/python -m pytest -q -n auto

benchmarks: .venv/installed-benchmarks
	for name in accuracy all_in crashes signs wings tails american books desks error_bars risk_reduction startup slices history series simulation hedges surfaces; do PYTHONPATH=. $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python $(INSTALL) -e .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python $(INSTALL) -e ".[$*]"
	touch $@
