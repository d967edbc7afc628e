PYTHON ?= python3
BIN := .venv/bin

.PHONY: train test test-slurm lint

train: .venv/installed
	$(BIN)/python scripts/train.py model=rbm task=gain_field

test: .venv/installed
	$(BIN)/pytest -n 2 --dist worksteal

# Starts a Slurm of its own on loopback, and stops it again. Needs root, Slurm and munge.
test-slurm: .venv/installed
	$(BIN)/pytest tests/slurm/on_real_slurm.py

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

# torch comes first and pinned: an open range would fetch whichever build is newest.
# compileall does pip's compiling on every core. Like pip, it skips files for newer Pythons.
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile torch==2.13.0
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib || true
	touch $@
