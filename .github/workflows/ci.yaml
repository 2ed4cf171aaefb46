name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  rebuild:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          # The install tests use all three. The last is the default.
          python-version: |
            3.13
            3.12
            3.11
      - run: bash .ci/run
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: figures-and-report
          path: |
            results/figures
            results/report.html
            results/claims.parquet
