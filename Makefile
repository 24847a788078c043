PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ALGORITHMS := auto lshade pymoo-de pymoo-cmaes

.PHONY: run test test-wheel lint reference docs bench bench-avx2

# Ten digits on a hard function, a short comparison with pymoo's DE and CMA-ES, and its report.
run: $(VENV)/.core
	$(BIN)/de100 solve 9 --algorithm auto --seed 1
	$(BIN)/de100 compare $(addprefix --algorithm ,$(ALGORITHMS)) \
		--problem cec2019:1,3,5,7 --runs 5 --max-evals 1e4 --out out/quick >/dev/null
	$(BIN)/de100 report out/quick

test: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 --dist worksteal

# Builds the wheel, and runs it outside the checkout.
test-wheel: $(VENV)/.dev
	$(BIN)/pytest -q tests/wheel/test_wheel.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Writes docs/reference.md from the docstrings.
reference: $(VENV)/.dev
	$(BIN)/python docs/make_reference.py

# Strict: a dead link fails it.
docs: $(VENV)/.dev
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --conf-dir docs . out/site
	cp out/site/README.html out/site/index.html

bench: $(VENV)/.bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/fit_memory.py

# The same without AVX-512, on a processor that has it.
bench-avx2:
	NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+fma $(MAKE) bench

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# An editable install compiles on first use anyway, so its build need not fetch the compiler.
$(VENV)/.core: pyproject.toml | $(BIN)/pip
	DE100_SKIP_COMPILE=1 $(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/pip
	DE100_SKIP_COMPILE=1 $(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
