PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
# The tests start dozens of processes and run thousands of small queries, so bytecode is kept, and
# so is freed memory. tests/support/scheduling.py deals the files to the workers.
MALLOC := glibc.malloc.tcache_count=1000:glibc.malloc.hugetlb=1
MALLOC := $(MALLOC):glibc.malloc.trim_threshold=268435456:glibc.malloc.mmap_threshold=33554432
PYTEST := PYTHONDONTWRITEBYTECODE= GLIBC_TUNABLES=$(MALLOC) \
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup --no-loadscope-reorder

.PHONY: install demo up test quick lint bench lock

install: $(READY)

$(READY): pyproject.toml requirements.lock
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements.lock -e .
	touch $@

demo: $(READY)
	$(BIN)/gregas demo

up: $(READY)
	$(BIN)/gregas up

# The oldest 1.x client for this Python, against which the tests open a published database.
.venv/duckdb-1: $(READY)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --target $@ --only-binary :all: \
		--resolution lowest "duckdb>=1,<2"
	touch $@

test: $(READY) .venv/duckdb-1
	$(PYTEST)

# The arithmetic, the readers and the manual: no Prefect, no real data, no long runs.
quick: $(READY)
	GREGAS_TEST_DATA=none $(PYTEST) -q -rf \
		tests/quant tests/tasks/settings tests/tasks/sources/tables tests/tasks/sources/layouts \
		tests/test_docs.py -k "not worker_processes"

# mypy cannot follow the package-dir mapping, so it reads the source through links.
.typing/gregas/__init__.py:
	rm -rf .typing
	mkdir -p .typing/gregas
	for folder in expectations flows quant sql tasks; do ln -s ../../$$folder .typing/gregas/$$folder; done
	ln -s ../../flows/_top/__init__.py $@

lint: $(READY) .typing/gregas/__init__.py
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p gregas
	PYTHONPATH=.typing $(BIN)/lint-imports

.venv/b3cotahist: $(READY)
	$(BIN)/uv pip install --quiet --python $(BIN)/python -c requirements.lock --group peers
	$(BIN)/uv pip install --quiet --python $(BIN)/python --target $@ b3cotahist==0.1.9
	touch $@

bench: .venv/b3cotahist
	$(BIN)/python -m benchmarks $(ONLY)

lock:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--group dev pyproject.toml -o requirements.lock
