#!/bin/sh
# Builds libjointpanel.a, for Rtools if the argument is "windows", or else for this machine.
# Set JOINTPANEL_TARGET_DIR to keep compiled crates between installs, and JOINTPANEL_FEATURES=portable to
# leave out the vector instructions.
set -eu
. ./find-rust.sh
target=
[ "${1:-}" != windows ] || target=$(windows_target)
output=${JOINTPANEL_TARGET_DIR:-rust/target}
set -- --lib --release --locked --jobs 2 --manifest-path=rust/Cargo.toml --target-dir "$output"
[ -z "$target" ] || set -- "$@" --target "$target"
[ -z "${JOINTPANEL_FEATURES:-}" ] || set -- "$@" --features "$JOINTPANEL_FEATURES"

# A tarball from `make cran` carries its crates, and builds with no network and nothing outside its tree.
if [ -f rust/vendor.tar.xz ]; then
  trap 'rm -rf rust/vendor cargo-home' EXIT
  tar -xf rust/vendor.tar.xz -C rust
  export CARGO_HOME="$PWD/cargo-home"
  set -- "$@" --offline --config 'source.crates-io.replace-with="vendored"' --config 'source.vendored.directory="rust/vendor"'
fi

cargo build "$@"
cp "$output/$target/release/libjointpanel.a" .
[ -n "${JOINTPANEL_TARGET_DIR:-}" ] || rm -rf rust/target
