# Pushing a tag such as v1.2.3 releases d2n with the d2n just built. A run started by hand uploads nothing.
name: Release

on:
  push:
    tags: ["v[0-9]*"]
  workflow_dispatch:

permissions: {}

concurrency:
  group: release-${{ github.ref }}

defaults:
  run:
    shell: bash

jobs:
  test:
    name: Test
    uses: $/.github/workflows/ci.yml
    permissions:
      contents: read

  build:
    name: Build ${{ matrix.target }}
    runs-on: ${{ matrix.runner }}
    permissions:
      contents: read
    strategy:
      matrix:
        include:
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-musl }
          - { runner: ubuntu-24.04, target: aarch64-unknown-linux-gnu }
          - { runner: ubuntu-24.04, target: aarch64-unknown-linux-musl }
          - { runner: macos-latest, target: x86_64-apple-darwin }
          - { runner: macos-latest, target: aarch64-apple-darwin }
          - { runner: windows-latest, target: x86_64-pc-windows-msvc }
          - { runner: windows-11-arm, target: aarch64-pc-windows-msvc }
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - name: Build
        env:
          TARGET: ${{ matrix.target }}
        run: |
          rustup target add "$TARGET"
          scripts/build-release "$TARGET"
      - uses: actions/upload-artifact@043fb46d1a93c77aae656e7c1c64a875d1fc6a0a # v7.0.1
        with:
          name: ${{ matrix.target }}
          path: artifacts/${{ matrix.target }}
          if-no-files-found: error

  smoke:
    name: Smoke test ${{ matrix.target }}
    needs: build
    runs-on: ${{ matrix.runner }}
    permissions:
      contents: read
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu, file: d2n }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu, file: d2n }
          - { runner: macos-latest, target: aarch64-apple-darwin, file: d2n }
          - { runner: windows-latest, target: x86_64-pc-windows-msvc, file: d2n.exe }
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - uses: actions/download-artifact@3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c # v8.0.1
        with:
          path: artifacts
      # The binary packages the whole family, and the runner's npm and pip install and run it.
      - uses: ./ # zizmor: ignore[self-repository]
        with:
          d2n-path: artifacts/${{ matrix.target }}/${{ matrix.file }}
          verify: true
          dry-run: true
      - name: Build a Deno project
        env:
          D2N: artifacts/${{ matrix.target }}/${{ matrix.file }}
        run: |
          "$D2N" build examples/deno-library --out built
          node --eval 'require("./built")'

  ship:
    name: Ship
    needs: [test, smoke]
    runs-on: ubuntu-latest
    environment: release
    permissions:
      contents: read
      id-token: write # for trusted publishing and provenance
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - uses: actions/download-artifact@3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c # v8.0.1
        with:
          path: artifacts
      - name: Check that the tag is the version that the binary reports
        if: github.event_name == 'push'
        run: grep -qxF "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      # GitHub documents `$/` only with a path after it.
      - uses: ./ # zizmor: ignore[self-repository]
        env:
          # Only a package's first version needs this, and a token that may only stage will do.
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
        with:
          d2n-path: artifacts/x86_64-unknown-linux-musl/d2n
          pypi-url: ${{ vars.PYPI_UPLOAD_URL }}
          verify: true
          dry-run: ${{ github.event_name != 'push' }}
