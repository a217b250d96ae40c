# Each target sets up what it needs in .venv. The machine needs only make and Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
STUDIES := table3 robustness since_2015 competitors families snr_sweep sensitivity zou_hastie fan_li
# The tests verify these, where R is installed.
NEED_R := bayesian_rivals
REPLICATES ?= 5
JOBS ?= -1

.DEFAULT_GOAL := help
.PHONY: help table3 quick benchmark test lint verify bench public reference docs clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9]+:.*## / {printf "make %-10s %s\n", $$1, $$2}' Makefile

table3: .venv/.run ## Run the paper's Table 3, into results/table3
	$(BIN)/bayesnc run configs/table3.yaml

quick: .venv/.run ## Run a small part of it, into results/quick
	$(BIN)/bayesnc run configs/quick.yaml

benchmark: .venv/.run ## Run the 480 designs of Hastie, Tibshirani and Tibshirani, into results/benchmark
	$(BIN)/bayesnc run configs/benchmark.yaml

test: ## Run the tests
	$(PYTHON) .ci/start.py test

lint: .venv/.test ## Run ruff on all code, and mypy on the package
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

verify: $(STUDIES:%=verify-%) ## Recompute all of results/reference/table3, and the first REPLICATES of the other studies

verify-%: .venv/.run
	$(BIN)/bayesnc verify results/reference/$* --jobs $(JOBS) $(if $(filter table3,$*),,--replicates $(REPLICATES))

bench: .venv/.bench ## Measure speed and memory beside the peers; ONLY="lasso table" picks some
	$(BIN)/python -m benchmarks $(ONLY)

public: .venv/.bench ## Compare predictions with cv.glmnet on the public data sets in the folder DATA
	$(BIN)/python -m benchmarks.public "$(DATA)" $(ONLY)

reference: .venv/.run ## Recompute results/reference, then the docs' tables
	for study in $(STUDIES) $(NEED_R); do \
		$(BIN)/bayesnc run configs/$$study.yaml --fresh --out results/reference/$$study || exit; \
	done
	$(BIN)/bayesnc run configs/benchmark.yaml
	$(BIN)/python docs/digest.py results/benchmark
	$(BIN)/python docs/refresh.py

docs: .venv/.run ## Rebuild the tables and figures in README.md and docs/ from results/reference
	for study in $(STUDIES) $(NEED_R); do $(BIN)/bayesnc report results/reference/$$study > /dev/null || exit; done
	$(BIN)/python docs/refresh.py

clean: ## Remove .venv and the tools' caches. Results are kept
	rm -rf .venv dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

.venv/.run: pyproject.toml
	$(PYTHON) .ci/start.py install

.venv/.test .venv/.bench: .venv/.%: pyproject.toml
	$(PYTHON) .ci/start.py install $*
