#!/usr/bin/env bash
# Installs the last commit in each way that cargo and pip offer, and tries it outside the checkout. It takes minutes.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target/install}
# Only the way of installing is tested, so the builds need not be optimised.
export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false MATURIN_PEP517_ARGS='--profile dev'

git clone --quiet . "$scratch/clone"
cd "$scratch/clone"
cargo install --quiet --debug --path . --root "$scratch/path"
cargo install --quiet --debug --git "file://$scratch/clone" samlc --root "$scratch/git"
rm -rf "$CARGO_TARGET_DIR/package"
cargo package --quiet --no-verify --workspace --exclude samlc-python
for package in "$CARGO_TARGET_DIR"/package/samlc-*.crate; do tar -xzf "$package" -C "$scratch"; done
# The packages of the inner crates stand in for a registry.
inner=()
for folder in "$scratch"/samlc-[a-z]*/; do
    name=$(basename "$folder")
    inner+=(--config "patch.crates-io.${name%-*}.path='$folder'")
done
cargo install --quiet --debug "${inner[@]}" --path "$scratch"/samlc-[0-9]*/ --root "$scratch/crate"

python3 -m venv "$scratch/pip-git"
"$scratch/pip-git/bin/pip" install --quiet maturin "git+file://$scratch/clone#subdirectory=integrations/python"
"$scratch/pip-git/bin/maturin" sdist --manifest-path integrations/python/Cargo.toml --out "$scratch/archives" >/dev/null
python3 -m venv "$scratch/pip-archive"
"$scratch/pip-archive/bin/pip" install --quiet "$scratch"/archives/samlc-*.tar.gz

cd "$scratch"
rm -rf clone samlc-*/
echo 'import std.lossy_channel; instance link := lossy_channel(true, 0.25);' >m.saml
for way in path git crate pip-git pip-archive; do
    $way/bin/samlc pctl m.saml 'P=? [X link.lost]' --exact --report $way.html | grep -F '= 1/4'
    grep -qF '<svg' $way.html
done
for way in pip-git pip-archive; do
    $way/bin/python -c 'import samlc; print(samlc.load("m.saml").query("P=? [X link.lost]", exact=True).value)' | grep -Fx 1/4
done
