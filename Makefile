# Needs only Python 3.11+ and make. Everything is installed into .venv, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint pins

demo: .venv/demo.stamp
	$(BIN)/layercast run sample:bunny --scenario campus $(ARGS)

# Live tests mostly wait for the clock, so four run well on two cores.
test: .venv/test.stamp
	$(BIN)/python -m pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pins: $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	{ head -n 1 constraints.txt; $(BIN)/uv pip compile --quiet --universal --all-extras --no-header \
		--no-annotate --python-version 3.11 pyproject.toml; } > .venv/constraints.txt
	mv .venv/constraints.txt constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "layercast needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/demo.stamp: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing layercast into .venv, which takes about a minute"
	$(INSTALL) --editable '.[samples]'
	$(BIN)/python -m compileall -q layercast sources streamer scheduler receivers testbed
	touch $@

.venv/test.stamp: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing layercast and its test tools into .venv, which takes about a minute"
	$(INSTALL) --editable '.[samples,cluster,dev]'
	touch $@ .venv/demo.stamp
