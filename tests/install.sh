#!/usr/bin/env bash
# Installs the last commit in each of the three ways, and runs each binary outside the checkout. It takes minutes.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target/install}

git clone --quiet . "$scratch/clone"
cd "$scratch/clone"
cargo install --quiet --debug --path . --root "$scratch/path"
cargo install --quiet --debug --git "file://$scratch/clone" samlc --root "$scratch/git"
cargo package --quiet --no-verify
tar -xzf "$CARGO_TARGET_DIR"/package/samlc-*.crate -C "$scratch"
cargo install --quiet --debug --path "$scratch"/samlc-*/ --root "$scratch/crate"

cd "$scratch"
rm -rf clone samlc-*/
echo 'import std.lossy_channel; instance link := lossy_channel(true, 0.25);' >m.saml
for way in path git crate; do
    $way/bin/samlc pctl m.saml 'P=? [X link.lost]' --exact --report $way.html | grep -F '= 1/4'
    grep -qF '<svg' $way.html
done
