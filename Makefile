# Every target sets up what it needs in .venv.

PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# The dependencies and the version.
PROJECT = pyproject.toml morphcli/__init__.py

install: $(VENV)/.installed

demo: install
	$(BIN)/morph pipeline 'tophat disk:15 | threshold otsu | open disk:1' samples/rice.png \
		-o out/rice-mask.png --frames out/rice-steps.png
	$(BIN)/morph show out/rice-mask.png
	$(BIN)/morph count out/rice-mask.png

# The tests start morph some hundred times, which is twice as fast from bytecode.
# BLAS threads would only take time from the tests on other cores.
test: $(VENV)/.dev
	$(BIN)/python -m compileall -q morphcli
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/mypy --strict --config-file= -c "$$(cat morphcli/__init__.py)"  # the stub hides this file

# ROWS narrows the run, as in: make bench ROWS=disk:25
bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ROWS)

# Redraws the samples, the operator reference and the pictures in docs/.
docs: $(VENV)/.dev
	$(BIN)/python samples/draw.py
	$(BIN)/python -m docs.build

# Rewrites only operators.md and options.md in docs/reference/, and morphcli/__init__.pyi.
reference: $(VENV)/.dev
	$(BIN)/python -m docs.build reference

# Draws one operator's picture for the reference, as in: make picture OPERATOR=erode
picture: $(VENV)/.dev
	$(BIN)/python -m docs.build picture $(or $(OPERATOR),$(error give OPERATOR=NAME))

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(PROJECT) | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: $(PROJECT) | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@

.PHONY: install demo test lint bench docs reference picture
