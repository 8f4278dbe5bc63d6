#!/usr/bin/env bash
# Refreshes static/vendor from npm. To upgrade a library, change its version here and run `make vendor`.
set -euo pipefail
vendor=$(cd "$(dirname "$0")" && pwd)/static/vendor
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# take NAME VERSION FILE...
take() {
    local name=$1 version=$2 file
    shift 2
    mkdir "$scratch/$name"
    tar -xzf "$scratch/$(cd "$scratch" && npm pack --silent "$name@$version")" -C "$scratch/$name"
    rm -rf "${vendor:?}/$name"
    mkdir -p "$vendor/$name"
    for file; do
        cp "$scratch/$name/package/$file" "$vendor/$name/"
    done
    echo "$version" >"$vendor/$name/VERSION"
}

take uplot 1.6.32 LICENSE dist/uPlot.iife.min.js dist/uPlot.min.css
take swagger-ui-dist 5.36.0 LICENSE NOTICE swagger-ui.css swagger-ui-bundle.js{,.LICENSE.txt}
