# Pushing a tag such as v1.2.3 releases that version. A run started by hand rehearses one, and uploads nothing.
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
    working-directory: "./@FOLDER@"

jobs:
  @BUILD_JOB@
  # If this job stops, re-run it alone: it skips what is up and finishes the rest.
  ship:
    name: Ship
    needs: build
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
          path: "@FOLDER@artifacts"
      - name: Rehearse
        if: github.event_name != 'push'
        run: npx --yes d2n@@VERSION@ ship --verify --dry-run --version 0.0.0-dev.0
      - name: Ship
        if: github.event_name == 'push'
        env:
          # npm needs a token for a package's first version only. After it, run `d2n trust` and delete the secret.
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
        run: npx --yes d2n@@VERSION@ ship --verify
