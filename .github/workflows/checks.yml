# This workflow has never run. It passes actionlint, but was written without GitHub, macOS, Windows or a Docker engine.
name: Checks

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
  linux:
    name: Every check, on Linux
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    container:
      # Debian 12, as Ubuntu's chromium is only a stub for a snap. Debian's own Python is 3.11.
      image: python:3.13-bookworm
      # --init reaps the processes that tests orphan. The rest is for network namespaces, and their mounts.
      options: --init --cap-add NET_ADMIN --cap-add SYS_ADMIN --security-opt apparmor=unconfined
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0  # .ci/install clones it
          persist-credentials: false
      - name: Prepare the container
        run: |
          apt-get -qq update
          apt-get -qq --yes install --no-install-recommends python3.11-venv iproute2
          git config --global --add safe.directory '*'  # the checkout is the runner's, and we are root
      - name: Fail, where the tests would skip, without network namespaces
        run: |
          ip netns add probe
          ip netns exec probe ip link add name cell type bridge
          ip netns delete probe
      - run: .ci/run
        env:
          PYTHON: python3.11

  live:
    name: A live run, on ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: macos-latest, python: .venv/bin/python}
          - {os: windows-latest, python: .venv/Scripts/python}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: Install
        run: |
          python -m venv .venv
          ${{ matrix.python }} -m pip install --only-binary :all: --constraint constraints.txt .
      - name: Run for three seconds, and check the dashboard and summary.json
        run: ${{ matrix.python }} tests/project/installed.py

  compose:
    name: Docker Compose, to a finished run
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      # Without `seconds` the run goes on until it is stopped. With it, every service ends by itself.
      # --exit-code-from would stop them all as soon as the key is made.
      - name: Run for three seconds
        timeout-minutes: 15
        run: |
          printf 'seconds = 3\n[video]\nheight = 144\n' > short.toml
          OWNER="$(id -u):$(id -g)" SCENARIO=/inputs/short.toml docker compose up
      - name: Check the services and summary.json
        run: |
          docker compose ps --all --quiet | xargs docker inspect | jq --exit-status 'all(.State.ExitCode == 0)'
          test -s runs/*/report.html
          jq --exit-status '.finished and .frames == 75 and .mean_psnr_db > 20 and .restarts == 0' runs/*/summary.json
