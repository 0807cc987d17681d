# Each target sets up what it needs in .venv. Choose an interpreter with PYTHON=python3.13.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
KAFKA ?= compose
NODES ?= 1

.PHONY: demo test lint test-kafka

# ARGS go to the command: make demo ARGS="paper-four --speedup 120"
demo: .venv/.product
	@$(BIN)/foreride demo $(ARGS)

# ARGS go to pytest: make test ARGS=tests/controller
test: .venv/.tools
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal $(ARGS)

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The broker tests on Apache Kafka, and those that only it can pass. Needs Java 17 and Maven.
# Another release or cluster: make test-kafka KAFKA=3.9.2 NODES=3
test-kafka: .venv/.tools
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder -m "broker or apache" \
		--apache-kafka $(KAFKA) --nodes $(NODES) $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Foreride needs Python 3.11 or later; name one with PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Foreride into .venv; this takes a minute or two."
	@$(INSTALL) .
	@touch $@

.venv/.tools: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Foreride and its test tools into .venv; this takes a minute or two."
	@$(INSTALL) '.[dev]'
	@touch $@ .venv/.product
