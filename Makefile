PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test check bench docs clean

demo: $(VENV)/.product  ## Clean a raw shot and a folded line; the pictures go to out/
	$(BIN)/seisproc run configs/demo.yaml --force
	$(BIN)/seisproc synth docs/demo_line.yaml --folder out
	$(BIN)/seisproc fsme out/line.sgy out/line_clean.sgy --earth 2d \
		--wavelet out/line_wavelet.sgy --velocity out/line_velocity.csv
	for name in line line_clean line_truth; do \
		$(BIN)/seisproc stack out/$$name.sgy out/$${name}_stack.sgy \
			--velocity out/line_velocity.csv --no-qc --quiet || exit; \
	done
	$(BIN)/python docs/demo_picture.py out
	@echo "Look at out/demo.png, and open out/line_clean_qc/index.html and out/primaries_qc/index.html"

test: $(VENV)/.dev
	$(BIN)/pytest -q -rfEs --numprocesses=auto --maxprocesses=4 --dist=worksteal

check: $(VENV)/.dev node_modules/.package-lock.json  ## Lint, format, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent check

bench: $(VENV)/.bench  ## Measure, and rewrite the tables in docs/; ONLY="radon files" runs some
	$(BIN)/python -m benchmarks $(ONLY)

docs: demo  ## Regenerate the reference page and the pictures
	$(BIN)/python -m seisproc.cli.reference > docs/reference.md
	cp out/demo.png docs/images/demo.png

clean:
	rm -rf $(VENV) node_modules out build dist *.egg-info

node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/.product
