# Every target sets up what it needs in .venv. The machine needs only Python 3.11+ and make.

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
PIP := -m pip --disable-pip-version-check

# The tests start hundreds of processes, and each would compile the project anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test soak bench lint constraints

install: $(INSTALLED)

demo: $(INSTALLED)
	@$(BIN)/baseline demo

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# Random histories and simulated faults by the thousand, where `test` tries a few.
soak: $(INSTALLED)
	$(BIN)/python -m tests.laws.soak
	$(BIN)/python -m tests.oracles.soak
	$(BIN)/python -m tests.simulation.soak
	$(BIN)/python -m tests.views.soak

# Beside the CRDT libraries and Hocuspocus, which needs Node. It fails if a target is missed.
bench: $(INSTALLED)
	$(BIN)/python $(PIP) install --quiet --requirement benchmarks/peers/requirements.txt
	npm install --silent --no-package-lock --prefix benchmarks/peers/hocuspocus
	@missed=0; for part in benchmarks.peers.engine 'benchmarks refactorings' benchmarks.peers.servers \
	'benchmarks.peers.engine large' benchmarks.overheads; do \
	$(BIN)/python -m $$part || missed=1; echo; done; exit $$missed

# The browser's code is checked with tools from npm, which nothing else here needs.
lint: $(INSTALLED) node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	npm run --silent lint

node_modules/.package-lock.json: package.json
	npm install --silent
	@touch $@

# Pins the newest version of everything, as resolved in an empty environment.
constraints:
	@scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	$(PYTHON) -m venv "$$scratch" && \
	"$$scratch/bin/python" $(PIP) install --quiet --editable '.[dev]' && \
	pins=$$(head -n 1 constraints.txt && "$$scratch/bin/python" $(PIP) freeze --exclude-editable) && \
	echo "$$pins" > constraints.txt

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	{ echo "Baseline needs Python 3.11 or later. Name one: make PYTHON=python3.12" >&2; exit 1; }
	@echo "Installing Baseline in .venv"
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/python $(PIP) install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@
