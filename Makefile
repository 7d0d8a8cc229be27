# Each target installs what it needs, from the hashed locks in requirements/, into a virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
LOCK := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --generate-hashes \
	--no-header --no-annotate --group build

# Tests start the agent some hundred times, and would compile its modules each time.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-arm test-home-assistant test-system smoke fuzz lint bench validate docs lock kernels system-packages
.PRECIOUS: $(VENV)/.has-%

demo: $(VENV)/.has-demo
	$(BIN)/edge-agent demo

# One worker more than cores, since many tests wait on a timer.
test:
	@$(MAKE) --no-print-directory --jobs 3 system-packages kernels lint smoke
	$(BIN)/pytest --numprocesses $$(($$(nproc) + 1)) --dist loadfile --no-loadscope-reorder

# On the lowest versions that pyproject.toml allows, and on Python 3.13 if there is one.
PYTHON313 ?= $(shell for each in python3.13 $$HOME/.pyenv/versions/3.13*/bin/python; do \
	$$each -c 'import sys; print(sys.executable)' 2>/dev/null && break; done)
smoke: | $(BIN)/pip
	$(if $(filter 3.11%,$(shell $(PYTHON) -V)),tests/smoke/run $(PYTHON) requirements/lowest.txt $(BIN)/pip)
	$(if $(PYTHON313),tests/smoke/run $(PYTHON313) requirements/agent.txt $(BIN)/pip)

# Each reader for a minute. atheris is published for x86-64 only.
fuzz: $(VENV)/.has-test
	$(PIP) atheris
	$(BIN)/python -m tests.drivers.files.fuzz 60

# Needs uv and apt-get.
test-arm: $(VENV)/.has-test
	tests/arm/prepare
	$(BIN)/pytest --verbose tests/arm/test_*.py

# Needs uv and Python 3.13. Home Assistant asks for 3.13.2, and runs on any 3.13.
HOME_ASSISTANT := build/home-assistant
test-home-assistant: system-packages $(VENV)/.has-test $(HOME_ASSISTANT)/complete
	$(BIN)/pytest --capture no tests/home_assistant/test_real.py

$(HOME_ASSISTANT)/complete:
	uv venv --quiet --clear --python $(PYTHON313) $(HOME_ASSISTANT)
	uv pip install --quiet --python $(HOME_ASSISTANT)/bin/python --python-version 3.13.2 \
		homeassistant==2026.2.3 paho-mqtt==2.1.0
	@touch $@

# Needs Python 3.13, root for mmdebstrap, and 15 GB.
test-system: system-packages $(VENV)/.has-test
	.ci/system-packages qemu-system-x86 qemu-utils mmdebstrap socat dosfstools mtools
	tests/system/prepare $(PYTHON313)
	$(BIN)/pytest --verbose --capture no tests/system/test_machine.py

lint: $(VENV)/.has-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: system-packages $(VENV)/.has-peers
	$(BIN)/python -m benchmarks

docs: $(VENV)/.has-agent
	$(BIN)/python -m docs.reference

# As in the service.
bench-soak: export MALLOC_ARENA_MAX = 1

# fleet, files or soak: each takes minutes.
bench-%: system-packages $(VENV)/.has-test
	$(BIN)/python -m benchmarks.$*

validate: $(VENV)/.has-peers
	$(BIN)/python -m validation

# Once, or each test worker would compile them for itself.
kernels: $(VENV)/.has-test
	$(BIN)/python -m edge_agent.warmup

system-packages:
	@.ci/system-packages

# Needs uv. The first lock is the widest, and holds the others to its versions.
lock:
	$(LOCK) --all-extras --group test --group peers -o requirements/peers.txt
	$(LOCK) -c requirements/peers.txt --all-extras --group test -o requirements/test.txt
	$(LOCK) -c requirements/peers.txt --extra demo -o requirements/demo.txt
	$(LOCK) -c requirements/peers.txt --extra postgres --extra notifications -o requirements/postgres.txt
	$(LOCK) -c requirements/peers.txt --extra notifications -o requirements/agent.txt
	$(filter-out --universal,$(LOCK)) --resolution lowest-direct --extra notifications -o requirements/lowest.txt

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: requirements/%.txt pyproject.toml | $(BIN)/pip
	@echo "Installing $< into $(VENV). The first time takes a minute or two."
	$(PIP) --require-hashes -r $<
	$(PIP) --no-deps --no-build-isolation --editable .
	@touch $@
