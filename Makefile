PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test check bench docs clean

demo: $(VENV)/.product  ## Clean a raw shot; the pictures go to out/
	$(BIN)/seisproc run configs/demo.yaml --force
	$(BIN)/python docs/demo_picture.py out/demo.png
	@echo "Look at out/demo.png, and open out/primaries_qc/index.html"

test: $(VENV)/.dev
	$(BIN)/pytest -q --numprocesses=auto --maxprocesses=4

check: $(VENV)/.dev  ## Lint, format, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench  ## Measure, and rewrite the tables in docs/; ONLY="radon files" runs some
	$(BIN)/python -m benchmarks $(ONLY)

docs: demo  ## Regenerate the reference page and the pictures
	$(BIN)/python -m seisproc.cli.reference > docs/reference.md
	cp out/demo.png docs/images/demo.png
	cp out/primaries_qc/1-deghost-1-3.png docs/images/deghost.png
	cp out/primaries_qc/2-fsme-1-1.png docs/images/fsme.png
	cp out/primaries_qc/3-eliminate-1-4.png docs/images/eliminate.png

clean:
	rm -rf $(VENV) out build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/.product
