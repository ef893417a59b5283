#!/usr/bin/env bash
# Turns the action's inputs into d2n's flags. Each is one word, so no input is ever read as shell or as another flag.
# macOS runners have bash 3.2.
set -euo pipefail -o noglob

# An input is never echoed: the runner would obey a command in it.
refuse() {
  echo "::error title=d2n::$1"
  echo "status=failed" >>"${GITHUB_OUTPUT:-/dev/null}"
  echo "### d2n: failed"$'\n\n'"$1" >>"${GITHUB_STEP_SUMMARY:-/dev/null}"
  exit "${2:-2}"
}

text() {
  if [ -n "$2" ]; then words+=("--$1=$2"); fi
}

lines() {
  local IFS=$'\r\n' line
  for line in $2; do
    line=${line#"${line%%[![:blank:]]*}"}
    text "$1" "${line%"${line##*[![:blank:]]}"}"
  done
}

switch() {
  case $2 in
    true | True | TRUE) words+=("--$1") ;;
    false | False | FALSE | "") if [ -n "$2" ] && [ -n "${3:-}" ]; then words+=("$3"); fi ;;
    *) refuse "the input $1 must be true or false" ;;
  esac
}

upload_flags() {
  case $INPUT_REGISTRY in
    npm | pypi) text to "$INPUT_REGISTRY" ;;
    both) text to npm,pypi ;;
    "") ;;
    *) refuse "the input registry must be npm, pypi or both" ;;
  esac
  switch dry-run "$INPUT_DRY_RUN"
  switch provenance "$INPUT_PROVENANCE" --provenance=false
  text tag "$INPUT_TAG"
  lines npm-registry "$INPUT_NPM_REGISTRY"
  text pypi-url "$INPUT_PYPI_URL"
  text pypi-index "$INPUT_PYPI_INDEX"
}

words=("$INPUT_COMMAND")
case $INPUT_COMMAND in
  ship)
    lines artifact "$INPUT_ARTIFACTS"
    text name "$INPUT_NAME"
    text version "$INPUT_VERSION"
    text summary "$INPUT_SUMMARY"
    text license "$INPUT_LICENSE"
    text readme "$INPUT_README"
    text org "$INPUT_ORG"
    text out "$INPUT_PATH"
    switch no-readme "$INPUT_NO_README"
    switch verify "$INPUT_VERIFY"
    upload_flags
    ;;
  publish | verify)
    [ -n "$INPUT_PATH" ] || refuse "publish and verify need the input path"
    if [ "$INPUT_COMMAND" = publish ]; then
      case $INPUT_VERIFY in true | True | TRUE) refuse "publish takes no verify; run the command verify in a step before it" ;; esac
      upload_flags
      words+=(--)
    fi
    case $INPUT_PATH in -*) words+=("./$INPUT_PATH") ;; *) words+=("$INPUT_PATH") ;; esac
    ;;
  release)
    [ -z "$INPUT_VERSION$INPUT_NAME$INPUT_ARTIFACTS" ] || refuse "release takes the input bump, and reads names and artifacts from d2n.toml"
    case $INPUT_VERIFY in true | True | TRUE) refuse "release reads verify from d2n.toml" ;; esac
    case $INPUT_PHASE in prepare | publish | "") text phase "$INPUT_PHASE" ;; *) refuse "the input phase must be prepare or publish" ;; esac
    text pre "$INPUT_PRE"
    lines package "$INPUT_PACKAGES"
    lines exclude "$INPUT_EXCLUDE"
    switch pr "$INPUT_PR"
    switch dev "$INPUT_DEV"
    switch allow-slow-types "$INPUT_ALLOW_SLOW_TYPES"
    upload_flags
    if [ -n "$INPUT_BUMP" ]; then words+=(-- "$INPUT_BUMP"); fi
    ;;
  *) refuse "the input command must be ship, publish, verify or release" ;;
esac

if [ -n "$INPUT_D2N_PATH" ]; then
  case $INPUT_D2N_PATH in /* | ?:*) d2n=$INPUT_D2N_PATH ;; *) d2n=./$INPUT_D2N_PATH ;; esac
  [ -f "$d2n" ] || refuse "the input d2n-path names no file"
  # A download of an artifact drops the execute bit.
  [ -x "$d2n" ] || chmod +x "$d2n"
else
  exact='^v?[0-9]+\.[0-9]+\.[0-9]+(-[0-9A-Za-z.-]+)?$'
  [[ $INPUT_D2N_VERSION =~ $exact ]] || refuse "the input d2n-version must be an exact version, such as 1.2.3"
  home=$(mktemp -d "$RUNNER_TEMP/d2n.XXXXXX")
  npm install --prefix "$home" --ignore-scripts --include=optional --no-audit --no-fund --loglevel=error "d2n@$INPUT_D2N_VERSION" >&2 ||
    refuse "npm cannot install d2n; check d2n-version, or set d2n-path" 1
  d2n=$home/node_modules/.bin/d2n
fi
# On Windows, bash rewrites what looks like a path in a word, such as a summary that starts with a slash.
# https://www.msys2.org/docs/filesystem-paths/#process-arguments
export MSYS2_ARG_CONV_EXCL=${MSYS2_ARG_CONV_EXCL:-"--summary=;--license=;--package=;--exclude="}
exec "$d2n" "${words[@]}"
