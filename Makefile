# Every target installs what it needs into a local environment first.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
CHAIN := chains/make_run/quickstart

.PHONY: run test test-quick lint docs test-oldest

# Sample the quickstart example and print the constraint on S8. Its steps are too short for threads.
run: $(VENV)/.installed
	OMP_NUM_THREADS=1 "$(BIN)/cobaya-run" yaml_examples/quickstart.yaml --output $(CHAIN) --force
	@"$(BIN)/python" yaml_examples/constraint.py $(CHAIN) S8

test: $(VENV)/.installed-test
	PATH="$(BIN):$$PATH" "$(BIN)/python" -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

test-quick: $(VENV)/.installed-test
	PATH="$(BIN):$$PATH" "$(BIN)/python" -m pytest --numprocesses 2 --dist loadfile -m "not slow"

lint: $(VENV)/.installed-test
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

# Build the manual and the reference into build/site. A broken link is an error.
docs: $(VENV)/.installed-docs
	NO_MKDOCS_2_WARNING=1 "$(BIN)/mkdocs" build
	@echo "Open build/site/index.html"

# The same tests on the oldest versions that setup.cfg allows, in an environment of their own.
# The BAO likelihoods of that Cobaya fail with pandas 3.
test-oldest:
	@mkdir -p build
	sed -n '/^install_requires/,/^$$/s/>=/==/p' setup.cfg > build/oldest.txt
	echo 'pandas<3' >> build/oldest.txt
	PIP_CONSTRAINT="$(abspath build/oldest.txt)" $(MAKE) test VENV=build/oldest

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or later is needed. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv "$(VENV)" || { rm -f "$@"; exit 1; }

$(VENV)/.installed: setup.cfg pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --editable .
	touch "$@"

$(VENV)/.installed-docs: setup.cfg pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --editable ".[docs]"
	touch "$@" "$(VENV)/.installed"

# The tests compare with CLASS, which takes about two minutes to compile.
$(VENV)/.installed-test: setup.cfg pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --editable ".[test]"
	touch "$@" "$(VENV)/.installed"
