# Builds wheels and binaries for each tag such as v0.2.0, and attaches them to a draft release.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-22.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-22.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-latest, target: aarch64-apple-darwin }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
          - { runner: windows-latest, target: x86_64-pc-windows-msvc, suffix: .exe }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Build the binary
        run: |
          rustup update --no-self-update stable
          cargo build --release --locked --target-dir target/binary
          mkdir dist
          cp target/binary/release/samlc${{ matrix.suffix }} dist/samlc-${{ matrix.target }}${{ matrix.suffix }}
      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: 2_28
          args: --locked --manifest-path integrations/python/Cargo.toml --out dist
      - name: Try both
        run: |
          pip install dist/*.whl numpy pandas sympy
          python -X utf8 -m unittest discover --start-directory integrations/python/tests --pattern test_analyses.py
          samlc check examples/voter.saml
          dist/samlc-${{ matrix.target }}${{ matrix.suffix }} check examples/voter.saml
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist

  release:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      # The source archive takes in whatever lies in the checkout, so it is built before the wheels arrive.
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --manifest-path integrations/python/Cargo.toml --out target/source
      - uses: actions/download-artifact@v4
        with:
          path: target/built
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" target/source/* target/built/* --draft --notes-file CHANGELOG.md
        env:
          GH_TOKEN: ${{ github.token }}
