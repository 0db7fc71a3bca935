# Makes the files of a release, tests those very files on each real system, and publishes them if a tag asks for it.
name: Test and release

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  make:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: rustup update stable
      - run: scripts/dist
      - run: pip install -r tests/requirements.txt
      - run: python tests/reference.py reference
      - uses: actions/upload-artifact@v5
        with:
          name: release
          path: |
            dist
            reference

  test:
    needs: make
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, ubuntu-24.04-arm, windows-2025, macos-15, macos-15-intel]
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: actions/download-artifact@v6
        with:
          name: release
      - run: pip install -r tests/requirements.txt
      - run: scripts/test-system dist reference
      - uses: ./
        with:
          from: dist
          inputs: reference/inputs/tiles
          output: site
      - run: clod check site

  publish:
    if: github.ref_type == 'tag'
    needs: test
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
      - uses: actions/download-artifact@v6
        with:
          name: release
      - run: scripts/release "$GITHUB_REF_NAME" dist
        env:
          GH_TOKEN: ${{ github.token }}
