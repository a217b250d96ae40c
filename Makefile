# Each target sets up what it needs in .venv. The machine needs only make and Python 3.11 or later.
PYTHON ?= python3
IN_VENV := .venv/bin/python
STUDIES := table3 my_penalty robustness since_2015 competitors families snr_sweep sensitivity zou_hastie fan_li two_classes
# Only the tests verify these, where R is installed.
NEED_R := bayesian_rivals
REPLICATES ?= 5
JOBS ?= -1

.DEFAULT_GOAL := help
.PHONY: help table3 quick benchmark test test-all lint verify bench public reference docs clean install install-test install-bench

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / {printf "make %-10s %s\n", $$1, $$2}' Makefile

table3: install ## Run the paper's Table 3, into results/table3
	$(IN_VENV) -m bayesnc run configs/table3.yaml

quick: install ## Run a small part of it, into results/quick
	$(IN_VENV) -m bayesnc run configs/quick.yaml

benchmark: install ## Run the 480 designs of Hastie, Tibshirani and Tibshirani, into results/benchmark
	$(IN_VENV) -m bayesnc run configs/benchmark.yaml

test: ## Run the quick tests
	$(PYTHON) .ci/start.py test

test-all: ## Run every test
	$(PYTHON) .ci/start.py test --all

lint: install-test ## Run ruff on all code, and mypy on the package
	$(IN_VENV) -m ruff check .
	$(IN_VENV) -m ruff format --check .
	$(IN_VENV) -m mypy

verify: $(STUDIES:%=verify-%) ## Recompute all of results/reference/table3, and the first REPLICATES of the other studies

verify-%: install
	$(IN_VENV) -m bayesnc verify results/reference/$* --jobs $(JOBS) $(if $(filter table3,$*),,--replicates $(REPLICATES))

bench: install-bench ## Measure speed and memory beside the peers; ONLY="lasso table" picks some
	$(IN_VENV) -m benchmarks $(ONLY)

public: install-bench ## Compare predictions with cv.glmnet on the public data sets in the folder DATA
	$(IN_VENV) -m benchmarks.public "$(DATA)" $(ONLY)

reference: install ## Recompute results/reference, then the docs' tables
	for study in $(STUDIES) $(NEED_R); do \
		$(IN_VENV) -m bayesnc run configs/$$study.yaml --fresh --out results/reference/$$study || exit; \
	done
	$(IN_VENV) -m bayesnc run configs/benchmark.yaml
	$(IN_VENV) docs/digest.py results/benchmark
	$(IN_VENV) docs/refresh.py

docs: install ## Rebuild the tables and figures in README.md and docs/ from results/reference
	for study in $(STUDIES) $(NEED_R); do $(IN_VENV) -m bayesnc report results/reference/$$study > /dev/null || exit; done
	$(IN_VENV) docs/refresh.py

clean: ## Remove .venv and the tools' caches. Results are kept
	rm -rf .venv dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

install:
	@$(PYTHON) .ci/start.py install

install-test install-bench: install-%:
	@$(PYTHON) .ci/start.py install $*
