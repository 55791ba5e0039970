# The first that is new enough.
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$name -c 'import tomllib' 2>/dev/null && echo $$name && exit; done; echo python3)
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint requirements.lock --editable

.PHONY: demo test test-platforms lint docs benchmark lock

demo: .venv/installed
	$(BIN)/midirouter demo

test: .venv/tools-installed
	bash tests/install-peers.sh
	$(BIN)/python -m compileall -q midirouter plugins
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup --no-loadscope-reorder -ra $(TESTS)

# Other Pythons, PipeWires, kernels and processors. Needs root on Debian 12, and ../shared/tools.
test-platforms: .venv/tools-installed
	bash tests/install-peers.sh qemu-user gcc libelf1 xz-utils dosbox scummvm lure-of-the-temptress
	$(BIN)/pytest -m 'platforms or online' -ra --durations 0 --durations-min 10 $(TESTS)

lint: .venv/tools-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/tools-installed
	$(BIN)/python -m tests.support.generated

benchmark: .venv/tools-installed
	bash tests/install-peers.sh
	$(BIN)/pip install --quiet --no-deps tinysoundfont
	$(BIN)/python -m compileall -q midirouter plugins
	$(BIN)/python -m benchmarks.routing
	$(BIN)/python -m benchmarks.failover
	$(BIN)/python -m benchmarks.synth
	$(BIN)/python -m benchmarks.audio_gaps
	$(BIN)/python -m benchmarks.bursts
	$(BIN)/python -m benchmarks.network
	$(BIN)/python -m benchmarks.web

# Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --extra test --no-header \
		--no-annotate --output-file requirements.lock pyproject.toml

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | $(BIN)/pip
	$(INSTALL) .
	touch $@

.venv/tools-installed: pyproject.toml requirements.lock | $(BIN)/pip
	$(INSTALL) '.[test]'
	touch .venv/installed $@
