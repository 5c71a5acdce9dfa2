#!/usr/bin/env bash
# Builds the Solana program as SBPF v3 on Debian, installing the compiler and the linker if they are missing.
#
#   scripts/build-program.sh          build, and replace the committed programs/purser/purser.so
#   scripts/build-program.sh --check  lint, build, and compare with the committed artifact
#
# Either way the fresh build is left at programs/purser/target/purser.so.
set -euo pipefail

readonly PACKAGES=(rustc-web cargo-web libstd-rust-web-dev-bpf rust-web-clippy rustfmt-web gcc libc6-dev ca-certificates)
readonly LINKER_VERSION=0.2.6
readonly LINKER_HOME="${XDG_CACHE_HOME:-$HOME/.cache}/purser/sbpf-linker-$LINKER_VERSION"
readonly TARGET=bpfel-unknown-none

fail() {
  echo "build-program: $1" >&2
  exit 1
}

install_packages() {
  command -v dpkg-query >/dev/null || fail "this script needs Debian; see docs/internals/program.md for other systems"
  local package missing=() as_root=()
  for package in "${PACKAGES[@]}"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0

  echo "Installing ${missing[*]}"
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "${missing[@]}"
}

install_linker() {
  # The linker loads the compiler's own LLVM, which it looks for under a name without a version.
  local llvm
  llvm=$(ldd /usr/bin/rustc | awk '/libLLVM/ { print $3 }')
  [[ -e $llvm ]] || fail "cannot find the LLVM library that /usr/bin/rustc uses"
  mkdir -p "$LINKER_HOME/lib"
  ln -sf "$llvm" "$LINKER_HOME/lib/libLLVM.so"
  export LD_LIBRARY_PATH="$LINKER_HOME/lib"

  if [[ ! -x $LINKER_HOME/bin/sbpf-linker ]]; then
    echo "Building sbpf-linker $LINKER_VERSION, which takes a few minutes"
    CARGO_PROFILE_DEV_DEBUG=0 CARGO_INCREMENTAL=0 LLVM_PREFIX=$LINKER_HOME \
      cargo install sbpf-linker --version "$LINKER_VERSION" --locked --root "$LINKER_HOME" \
      --debug --no-default-features --features bpf-linker/llvm-22
  fi
}

# Panic locations name source files, so each crate's folder is mapped to a path that is the same everywhere.
set_rust_flags() {
  cargo fetch --locked
  local folder flags=(
    -Clinker=sbpf-linker
    -Cpanic=abort
    -Crelocation-model=static
    # A validator deploys no earlier version.
    -Clink-arg=--arch=v3
    -Clink-arg=--llvm-args=-bpf-stack-size=4096
    # The linker's own math routines do not link for this target.
    -Clink-arg=--disable-math-builtins
    # Without these two, the file is three times the size, and so is its rent.
    -Ctarget-cpu=v2
    -Ctarget-feature=+allows-misaligned-mem-access
    # Without this, cold functions go to sections that the linker drops.
    -Clink-arg=--llvm-args=-profile-guided-section-prefix=false
  )
  for folder in "${CARGO_HOME:-$HOME/.cargo}"/registry/src/*; do
    flags+=("--remap-path-prefix=$folder=crates")
  done
  CARGO_ENCODED_RUSTFLAGS=$(IFS=$'\x1f' && echo "${flags[*]}")
  export CARGO_ENCODED_RUSTFLAGS
}

compiler_version() {
  echo "$(rustc --version), $(rustc -vV | grep LLVM), sbpf-linker $LINKER_VERSION"
}

lint() {
  cargo-fmt --check
  cargo-clippy clippy --locked --release --target "$TARGET" -- -D warnings
}

build() {
  cargo build --locked --release --target "$TARGET"
  install -m 644 "target/$TARGET/release/libpurser.so" target/purser.so
}

compare() {
  if [[ $(compiler_version) != "$(cat purser.so.compiler)" ]]; then
    echo "Not compared: the committed artifact is from $(cat purser.so.compiler); this is $(compiler_version)"
  elif cmp -s target/purser.so purser.so; then
    echo "The committed artifact matches the source"
  else
    fail "programs/purser/purser.so does not match the source; run scripts/build-program.sh and commit it"
  fi
}

[[ $# == 0 || $* == --check ]] || fail "usage: scripts/build-program.sh [--check]"
cd "$(dirname "${BASH_SOURCE[0]}")/../programs/purser"

# Debian's tools come before rustup's, which have no core library for this target.
export PATH="$LINKER_HOME/bin:/usr/bin:$PATH" CARGO=/usr/bin/cargo RUSTC=/usr/bin/rustc CARGO_TARGET_DIR=target
install_packages
install_linker
set_rust_flags

if [[ $* == --check ]]; then
  lint
  build
  compare
else
  build
  cp target/purser.so purser.so
  compiler_version >purser.so.compiler
  echo "Wrote programs/purser/purser.so"
fi
