name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        # The shaders run on lavapipe, on a virtual Metal device and on WARP.
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install Rust
        run: |
          rustup toolchain install stable --profile minimal --component clippy,rustfmt
          rustup default stable

      # It installs lavapipe, and so comes before all that needs an adapter.
      - name: Format, lints and all tests
        if: runner.os == 'Linux'
        run: scripts/test
      - name: Rust tests
        if: runner.os != 'Linux'
        run: cargo test --locked --release --no-fail-fast

      - name: Install the Python package and sample with it
        if: ${{ !cancelled() }}
        run: |
          python -m pip install .
          cd "$RUNNER_TEMP"
          python -c "import manychain; print(manychain.sample('eight_schools', seed=1)['mu'].mean())"
          manychain devices
      - name: Report on the adapter
        if: failure()
        run: cargo run --locked --release -- devices --check
