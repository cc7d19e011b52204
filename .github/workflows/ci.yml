# This workflow has never run: it was written, and checked with actionlint, away from GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # The scripts need Debian and root, and the trial of the packages mounts an overlay.
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    container:
      image: rust:1-bookworm
      options: --privileged --init
    strategy:
      fail-fast: false
      matrix:
        # All but `release`, whose public test data is not in the repository. `system` is its part that needs none.
        stages:
          - lint crate test system examples dependent fuzz
          - artifacts soak libbz2 python packages
          - prerelease
    steps:
      - uses: actions/checkout@v4
      - run: rustup component add rustfmt clippy
      - run: bash .ci/run ${{ matrix.stages }}

  others:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      # Scripts and test files must keep their line ends.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - run: bash .ci/run unit examples
