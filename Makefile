# `make demo`, `make test` and `make check` install what they need, and then work offline.

PYTHON ?= python3
BIN := .venv/bin
export RTBCI_HOME := $(CURDIR)

.PHONY: demo test check bench install

demo: install
	$(BIN)/rtbci demo

# Three workers mostly wait, in the tests that run in real time.
test: install
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 5 --dist worksteal \
	    $$($(BIN)/python -c 'import PyQt6.QtWidgets' 2>/dev/null || { \
	        echo 'Qt cannot load, so the window tests are left out.' >&2; \
	        echo -p no:pytest-qt --ignore tests/ui; })

check: .venv/installed
	! git grep -nE '^(<{7}|>{7}) '
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ONLY)

install: .venv/installed
	@sh scripts/install-system-packages $$($(BIN)/python -m rtbci.ui.system_libraries) \
	    || echo "Until then, windows may not open." >&2

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	    echo "rtbci needs Python 3.11 or later; $(PYTHON) gives: $$($(PYTHON) -V 2>&1)." \
	        "Install a newer one and name it, as in: make demo PYTHON=python3.12" >&2; exit 2; }
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh scripts/install-system-packages \
	    $$($(PYTHON) -c 'import sys; print("python%d.%d-venv" % sys.version_info[:2])')
	$(PYTHON) -m venv .venv
