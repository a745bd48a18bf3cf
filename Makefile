# Each target makes its own virtual environment. See docs/contributing.md.
PYTHON ?= python3
PYTEST_FLAGS ?= -q -n auto --dist worksteal

VERSION = $(shell $(PYTHON) -c "import sys; print(*sys.version_info[:2], sep='.')")
UV = .venv-tools/bin/uv

# The tests start many processes, each of which would compile the package again.
unexport PYTHONDONTWRITEBYTECODE
# They fill every core, so more threads would only wait for each other.
export OPENBLAS_NUM_THREADS ?= 1
# Keeps glibc from handing the models' arrays back to the system after every fit.
export MALLOC_MMAP_THRESHOLD_ ?= 33554432
export MALLOC_TRIM_THRESHOLD_ ?= 268435456

.PHONY: demo test test-quick lint docs test-python test-lowest package notebooks

demo: .venv-demo/installed
	.venv-demo/bin/noisyopt demo

test: .venv/installed
	.venv/bin/python -m pytest $(PYTEST_FLAGS)

test-quick: .venv/installed
	.venv/bin/python -m pytest $(PYTEST_FLAGS) -m "not slow"

lint: .venv/installed
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy

# Afresh each time, since Sphinx would not repeat its warnings for pages that have not changed.
docs: .venv/installed
	rm -rf build/docs
	.venv/bin/python -m sphinx --quiet --fail-on-warning --doctree-dir build/docs/doctrees docs build/docs/html
	@echo "The manual is at build/docs/html/index.html"

test-python: RESOLUTION = highest
test-lowest: RESOLUTION = lowest-direct
test-python test-lowest: FOLDER = .venv-$(VERSION)-$(RESOLUTION)
test-python test-lowest: .venv-tools/installed
	$(PYTHON) -m venv --clear --without-pip $(FOLDER)
	$(UV) pip install --quiet --python $(FOLDER) --resolution $(RESOLUTION) --editable ".[test]"
	$(FOLDER)/bin/python -m pytest $(PYTEST_FLAGS)

package: .venv/installed .venv-tools/installed
	.venv/bin/mypy --platform win32
	$(UV) build --quiet --clear --python .venv-tools
	.venv-tools/bin/python tools/check_package.py dist

notebooks: .venv-notebooks/installed
	.venv-notebooks/bin/python tools/run_notebooks.py
	.venv-notebooks/bin/python docs/images/quick_start.py

# uv installs these many packages in a fraction of pip's time.
.venv/installed: pyproject.toml .venv-tools/installed
	$(PYTHON) -m venv --without-pip .venv
	$(UV) pip install --quiet --python .venv pip --editable ".[test,lint,docs]"
	touch $@

.venv-demo/installed: REQUIREMENTS = --editable .
.venv-notebooks/installed: REQUIREMENTS = --editable ".[notebooks]"
.venv-tools/installed: REQUIREMENTS = "uv>=0.10"
%/installed: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --no-compile $(REQUIREMENTS)
	touch $@
