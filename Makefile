# Each target sets up what it needs in .venv. It takes Python 3.11+, a C compiler and make.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
CORE := setup.py pyproject.toml $(wildcard cython_src/*)

.PHONY: install demo test lint docs benchmark test-sanitize test-lowest dist clean

install: $(VENV)/.installed

$(VENV)/.installed: $(CORE)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(PIP) --editable .
	touch $@

# The installed package already satisfies its own name, so pip adds only the extra.
$(VENV)/.extra-%: $(VENV)/.installed
	$(PIP) "spfdaelastic[$*]"
	touch $@

# rpy2 3.6 installs beside R 4.2 but cannot start it, so an older R gets 3.5.17.
$(VENV)/.rpy2: $(VENV)/.installed
	@if command -v Rscript >/dev/null; then \
	  $(PIP) "$$(Rscript -e 'cat(if (getRversion() < "4.5") "rpy2==3.5.17" else "rpy2")')" \
	    && touch $@ || echo "rpy2 did not install, so the tests against R will be skipped."; \
	else echo "R is not installed, so the tests against it will be skipped."; fi

demo: install
	$(BIN)/spfdaelastic demo --out out/demo

test: $(VENV)/.extra-test $(VENV)/.rpy2
	$(BIN)/pytest --numprocesses auto --dist loadfile

lint: $(VENV)/.extra-lint $(VENV)/.extra-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.extra-docs $(VENV)/.extra-test $(VENV)/.rpy2
	$(BIN)/sphinx-build --quiet -W --keep-going docs build/docs/html

benchmark: $(VENV)/.extra-benchmark $(VENV)/.extra-dask $(VENV)/.rpy2
	$(BIN)/python benchmarks/speed.py

# The kernel's tests, on a separate build with bounds checks and AddressSanitizer (gcc, Linux).
test-sanitize: $(VENV)/.extra-test
	SPFDAELASTIC_SANITIZE=1 $(PIP) --no-deps --upgrade --no-cache-dir --target build/sanitized .
	cd build/sanitized && LD_PRELOAD="$$($(CC) -print-file-name=libasan.so)" \
	  ASAN_OPTIONS=detect_leaks=0 $(abspath $(BIN))/python -m pytest -q --capture=sys \
	  ../../tests/elastic

# Every test, with each dependency at the lowest version that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv build/lowest
	build/lowest/bin/python -m pip install --quiet uv
	build/lowest/bin/uv pip install --quiet --python build/lowest/bin/python \
	  --resolution lowest-direct --editable ".[test]"
	build/lowest/bin/pytest -q --numprocesses auto --dist loadfile

dist: install
	$(PIP) build
	$(BIN)/python -m build

clean:
	rm -rf $(VENV) build dist out *.egg-info spfdaelastic/elastic/*.so
