PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: demo test test-slow lint doc figures

$(READY): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile torch==2.13.0 --editable ".[dev]"
	@# pip would do this on one core. Like pip, pass over files for a later Python.
	$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' $(VENV)/lib skentropy || true
	touch $@

demo: $(READY)
	$(BIN)/python examples/demo.py

test: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal -m "not slow"

test-slow: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy skentropy

doc: $(READY)
	$(BIN)/sphinx-build -W --keep-going -b html doc doc/_build/html

figures: $(READY)
	$(BIN)/python -m benchmarks check
