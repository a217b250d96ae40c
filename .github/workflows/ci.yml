name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 25
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.x"]  # the oldest that is supported, and the newest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install R and LaTeX, without which some tests are skipped
        run: >-
          sudo apt-get update && sudo apt-get install --yes --no-install-recommends
          r-base-core r-cran-glmnet r-cran-susier r-cran-leaps texlive-latex-base texlive-latex-recommended
      - run: .ci/run
