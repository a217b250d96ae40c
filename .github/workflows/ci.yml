name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 25
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.x"]  # the oldest that is supported, and the newest
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Install R and LaTeX, without which some tests are skipped
        run: >-
          sudo apt-get update && sudo apt-get install --yes --no-install-recommends
          r-base-core r-cran-glmnet r-cran-susier r-cran-leaps texlive-latex-base texlive-latex-recommended
      - run: .ci/run

  others:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python .ci/start.py test --all
