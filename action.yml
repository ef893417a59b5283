name: d2n
description: Ship prebuilt binaries to npm and PyPI
branding:
  icon: package
  color: blue

inputs:
  command:
    description: "What d2n does: ship, publish, verify or release"
    default: "ship"
  registry:
    description: npm, pypi or both. Left out, d2n.toml decides, or else both
  name:
    description: The package's name
  artifacts:
    description: "One [PLATFORM:]PATH on each line"
  version:
    description: The release's version. Left out, it is the git tag's
  summary:
    description: One line that says what the program does
  license:
    description: An SPDX expression
  readme:
    description: The README's path
  no-readme:
    description: Ship no README
    default: "false"
  dry-run:
    description: Do and check everything short of uploading
    default: "false"
  org:
    description: The npm scope of the platform packages
  tag:
    description: The npm dist-tag. Left out, the version decides
  provenance:
    description: true or false. Left out, d2n signs where the job can
  verify:
    description: Install and run the packages before any upload
    default: "false"
  path:
    description: "The packages' folder: ship writes it, and publish and verify read it"
  npm-registry:
    description: The npm registry's address; several go on a line each
  pypi-url:
    description: PyPI's upload address
  pypi-index:
    description: The simple index to read back from
  bump:
    description: "For release: patch, minor, major or a version. Left out, the commits decide"
  pre:
    description: "For release: the label of a prerelease, such as rc"
  packages:
    description: "For release: only these packages, one on each line"
  exclude:
    description: "For release: the packages to leave out, one on each line"
  phase:
    description: "For release: prepare or publish. Left out, both"
  pr:
    description: "For release: open or update a release pull request, and publish one that was merged"
    default: "false"
  dev:
    description: "For release: publish a snapshot, and change nothing in git"
    default: "false"
  allow-slow-types:
    description: "For release: publish to JSR although the public types must be inferred"
    default: "false"
  d2n-version:
    description: The exact version of d2n to install from npm
    default: "0.1.0"
  d2n-path:
    description: A d2n binary to use, in place of installing one

outputs:
  status:
    description: published, planned, verified, prepared, unchanged, pending or failed
    value: ${{ steps.d2n.outputs.status }}
  name:
    description: The root package's name
    value: ${{ steps.d2n.outputs.name }}
  version:
    description: Its version
    value: ${{ steps.d2n.outputs.version }}
  packages:
    description: A JSON list of the packages, in upload order
    value: ${{ steps.d2n.outputs.packages }}

runs:
  using: composite
  steps:
    - id: d2n
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/action/run.sh"
      env:
        INPUT_COMMAND: ${{ inputs.command }}
        INPUT_REGISTRY: ${{ inputs.registry }}
        INPUT_NAME: ${{ inputs.name }}
        INPUT_ARTIFACTS: ${{ inputs.artifacts }}
        INPUT_VERSION: ${{ inputs.version }}
        INPUT_SUMMARY: ${{ inputs.summary }}
        INPUT_LICENSE: ${{ inputs.license }}
        INPUT_README: ${{ inputs.readme }}
        INPUT_NO_README: ${{ inputs.no-readme }}
        INPUT_DRY_RUN: ${{ inputs.dry-run }}
        INPUT_ORG: ${{ inputs.org }}
        INPUT_TAG: ${{ inputs.tag }}
        INPUT_PROVENANCE: ${{ inputs.provenance }}
        INPUT_VERIFY: ${{ inputs.verify }}
        INPUT_PATH: ${{ inputs.path }}
        INPUT_NPM_REGISTRY: ${{ inputs.npm-registry }}
        INPUT_PYPI_URL: ${{ inputs.pypi-url }}
        INPUT_PYPI_INDEX: ${{ inputs.pypi-index }}
        INPUT_BUMP: ${{ inputs.bump }}
        INPUT_PRE: ${{ inputs.pre }}
        INPUT_PACKAGES: ${{ inputs.packages }}
        INPUT_EXCLUDE: ${{ inputs.exclude }}
        INPUT_PHASE: ${{ inputs.phase }}
        INPUT_PR: ${{ inputs.pr }}
        INPUT_DEV: ${{ inputs.dev }}
        INPUT_ALLOW_SLOW_TYPES: ${{ inputs.allow-slow-types }}
        INPUT_D2N_VERSION: ${{ inputs.d2n-version }}
        INPUT_D2N_PATH: ${{ inputs.d2n-path }}
