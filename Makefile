# Every target sets up .venv by itself. To choose its Python: make test PYTHON=/path/to/python3.12
BIN := .venv/bin
LOWEST := .venv/lowest
UV := $(BIN)/uv
FARM := demo/daily/runs.csv demo/daily/meter.csv

.PHONY: demo test test-lowest lint docs bench bench-bands notebooks reports

demo: .venv/.core
	$(BIN)/python examples/past_mornings.py demo/daily
	$(BIN)/bayes-windsde fit $(FARM) --capacity 100 --deadline 10:00 --length 2D --model latent --seed 1 --out demo/fit.nc
	$(BIN)/bayes-windsde predict demo/fit.nc $(FARM) --last 1 --seed 1 --out demo/bands.csv --plot demo/bands.png
	$(BIN)/bayes-windsde report --fit demo/fit.nc --seed 1 --out "$(CURDIR)/demo/report.html"
	$(BIN)/bayes-windsde deliver demo/daily/daily.toml --out "$(CURDIR)/demo/daily/out" --as-of "2024-06-28 10:00"

# Idle BLAS threads spin, and would take time from the other worker.
test: .venv/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

# Every dependency at its lowest allowed version, with caches of its own. The tools that run the tests stay current.
test-lowest: $(UV)
	$(UV) venv --quiet --clear --python $(or $(PYTHON),$(BIN)/python) $(LOWEST)
	$(UV) pip compile --quiet --python $(LOWEST) --resolution lowest-direct --extra dask --extra pypsa \
		pyproject.toml --output-file $(LOWEST)/pins.txt
	$(UV) pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/pins.txt --editable ".[test]"
	NUMBA_CACHE_DIR="$(CURDIR)/$(LOWEST)/numba" PYTENSOR_FLAGS="base_compiledir=$(CURDIR)/$(LOWEST)/pytensor" \
		PATH="$(CURDIR)/$(LOWEST)/bin:$$PATH" OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/python -m pytest $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python .ci/private_imports.py
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: .venv/.docs
	$(BIN)/mkdocs build

bench: .venv/.bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/latent.py
	$(BIN)/python benchmarks/waiting.py
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/delivery.py

bench-bands: .venv/.bench
	$(BIN)/python benchmarks/bands.py
	$(BIN)/python benchmarks/total.py
	$(BIN)/python benchmarks/mornings.py
	$(BIN)/python benchmarks/ceilings.py
	$(BIN)/python benchmarks/inputs.py
	$(BIN)/python benchmarks/gefcom.py
	$(BIN)/python benchmarks/bids.py

notebooks: .venv/.dev
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter execute --inplace notebooks/*.ipynb

reports: .venv/.core
	$(BIN)/bayes-windsde reproduce --out reports/paper
	$(BIN)/python reports/uruguay.py

$(BIN)/python:
	@PYTHON="$(PYTHON)" sh .ci/make-venv

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.dev .venv/.docs .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@ .venv/.core $(if $(filter dev,$*),.venv/.docs)
