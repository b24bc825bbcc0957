#!/usr/bin/env bash
# Builds the wheel, installs it into a new environment outside the checkout, and runs its tests and the notebook there.
# Usage: test.sh [ARGUMENTS FOR MATURIN]
set -euo pipefail
package=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

python3 -m venv "$scratch/environment"
bin=$scratch/environment/bin
"$bin/pip" install --quiet --constraint "$package/../../.ci/requirements.txt" \
    maturin distributed ipykernel nbclient numpy pandas sympy
"$bin/maturin" build --quiet --manifest-path "$package/Cargo.toml" --out "$scratch/wheels" "$@"
"$bin/pip" install --quiet --no-index "$scratch"/wheels/samlc-*-abi3-*.whl
for licence in LICENSE-APACHE LICENSE-MIT; do
    cmp "$package/../../$licence" "$scratch"/environment/lib/*/site-packages/samlc-*.dist-info/licenses/licenses/$licence
done
cd "$scratch"
PATH=$bin:$PATH python -m unittest discover --start-directory "$package/tests"
