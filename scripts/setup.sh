# Finds or installs the tools that the other scripts need. They source this file.
#
# What is on PATH is used as it is. Debian's packages go into the system; all else goes into .tools/,
# or the folder that CLOD_TOOLS names. Standard output is left to the caller.
# shellcheck shell=bash

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
tools=${CLOD_TOOLS:-$root/.tools}
# shellcheck disable=SC2034
binary=${CARGO_TARGET_DIR:-$root/target}/release/clod
wasm_target=wasm32-unknown-unknown
# shellcheck disable=SC2034
all_systems="x86_64-linux aarch64-linux x86_64-windows x86_64-macos aarch64-macos"
version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")
PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin:/usr/sbin

has() { command -v "$1" >/dev/null; }
say() { echo "$*" >&2; }
stop() {
  say "error: $*"
  exit 1
}

# Of standard input.
sha256() {
  if has sha256sum; then sha256sum; else shasum -a 256; fi | cut -c1-64
}

# This machine, as the names of archives have it.
this_system() {
  local machine system
  machine=$(uname -m) system=$(uname -s | tr '[:upper:]' '[:lower:]')
  case $system in
  darwin) system=macos ;;
  mingw* | msys* | cygwin*) system=windows machine=x86_64 ;;
  esac
  echo "${machine/arm64/aarch64}-$system"
}

# archive_name [SYSTEM]
archive_name() {
  local system=${1:-$(this_system)}
  if [[ $system == *-windows ]]; then echo "clod-$version-$system.zip"; else echo "clod-$version-$system.tar.gz"; fi
}

# verify RELEASE NAME
verify() {
  [[ -f $1/$2 ]] || stop "$1 holds no $2"
  grep -qxF "$(sha256 <"$1/$2")  $2" "$1/SHA256SUMS" || stop "$2 does not match SHA256SUMS"
}

# unpack RELEASE FOLDER [SYSTEM]: verifies an archive, unpacks it, and prints the binary's path.
unpack() {
  local name
  name=$(archive_name "${3:-}")
  verify "$1" "$name"
  case $name in
  *.zip) unzip -qo "$1/$name" -d "$2" && echo "$2/${name%.zip}/clod.exe" ;;
  *) tar -xzf "$1/$name" -C "$2" && echo "$2/${name%.tar.gz}/clod" ;;
  esac
}

# from_debian PACKAGE...
from_debian() {
  (($#)) || return 0
  has apt-get || stop "please install: $*"
  local as_root=(env DEBIAN_FRONTEND=noninteractive)
  if [[ $EUID != 0 ]]; then
    has sudo || stop "please run as root: apt-get install $*"
    as_root=(sudo "${as_root[@]}")
  fi
  say "Installing $* from Debian"
  "${as_root[@]}" apt-get -qq update >&2 || say "Going on with the package lists as they are"
  "${as_root[@]}" apt-get -qq -o DPkg::Lock::Timeout=300 install -y --no-install-recommends "$@" >&2 ||
    stop "please install: $*"
}

# from_conda FOLDER PACKAGE...
from_conda() {
  local folder=$tools/$1
  shift
  say "Installing $* from conda-forge into $folder"
  rm -rf "$folder"
  micromamba create -q -y -p "$folder" --override-channels -c conda-forge "$@" >&2 && return
  rm -rf "$folder"
  stop "micromamba could not install $*"
}

rust_is_recent() {
  local needed found
  has cargo && found=$(rustc --version 2>/dev/null | cut -d. -f2) || return 1
  needed=$(sed -n 's/^rust-version = "1\.\([0-9]*\).*/\1/p' "$root/Cargo.toml")
  ((found >= needed))
}

rust_is_ready() {
  rust_is_recent && [[ -d $(rustc --print target-libdir --target $wasm_target) ]]
}

# A C compiler, and a recent Rust that compiles for the browser too.
need_rust() {
  has cc || [[ $OSTYPE == msys* || $OSTYPE == cygwin* ]] || from_debian build-essential
  [[ -x $tools/rust/bin/cargo ]] && PATH=$tools/rust/bin:$PATH
  rust_is_ready && return
  rust_is_recent && has rustup && rustup target add $wasm_target >&2 && return
  has micromamba || stop "clod needs a recent Rust with the $wasm_target target. Install rustup from" \
    "https://rustup.rs, then run: rustup update && rustup target add $wasm_target"
  from_conda rust rust=1.96.0 rust-std-$wasm_target=1.96.0
  PATH=$tools/rust/bin:$PATH
  hash -r
}

build_clod() {
  (cd "$root" && cargo build --release --locked)
}

# The viewer that is in that build, for CLOD_VIEWER_DIR.
viewer_folder() {
  (cd "$root" && cargo build --release --locked --message-format json-render-diagnostics) |
    sed -n 's|.*"out_dir":"\([^"]*/clod-[0-9a-f]*/out\)".*|\1/site|p' | grep .
}

# unless_current STAMP FILE COMMAND...: runs the command unless it has succeeded since FILE last changed.
unless_current() {
  local stamp=$1 file=$2
  shift 2
  cmp -s "$file" "$stamp" && return
  "$@" >&2
  cp "$file" "$stamp"
}

need_system_programs() {
  local missing=()
  # Any Chromium will do, but Debian's shell is quicker.
  has chromium-headless-shell || { has chromium && ! apt-cache show chromium-headless-shell &>/dev/null; } ||
    missing+=(chromium-headless-shell)
  has nginx || missing+=(nginx-light)
  has openssl || missing+=(openssl)
  has npm || missing+=(nodejs npm)
  python3 -c 'import ensurepip' 2>/dev/null || missing+=(python3-venv)
  from_debian ${missing[@]+"${missing[@]}"}
}

# Firefox and WebKit draw with Mesa, on a virtual screen.
need_other_browsers() {
  local missing=()
  has firefox-esr || has firefox || missing+=(firefox-esr)
  has WebKitWebDriver || missing+=(webkit2gtk-driver)
  has Xvfb || missing+=(xvfb)
  ((${#missing[@]} == 0)) || from_debian "${missing[@]}" libgl1-mesa-dri libgl1 libegl1 libgles2
}

# Debian does not package it.
need_geckodriver() {
  has geckodriver && return
  if has micromamba; then
    from_conda geckodriver geckodriver
  else
    say "The smoke test in Firefox will be skipped. Install geckodriver, or micromamba, to run it."
  fi
}

need_actionlint() {
  has actionlint && has shellcheck && return
  if has micromamba; then
    from_conda actionlint actionlint shellcheck
  else
    say "GitHub's workflows will not be checked. Install actionlint and shellcheck, or micromamba, to check them."
  fi
}

need_python_packages() {
  [[ -x $tools/venv/bin/pip ]] || python3 -m venv "$tools/venv"
  unless_current "$tools/venv/installed" "$root/tests/requirements.txt" \
    "$tools/venv/bin/pip" install -q --disable-pip-version-check --no-compile -r "$root/tests/requirements.txt"
}

need_npm_packages() {
  unless_current "$root/node_modules/.installed" "$root/package-lock.json" \
    npm ci --prefix "$root" --no-audit --no-fund --loglevel=error
}

# PDAL and GDAL read what clod writes, Entwine writes EPT, and MinIO is a real S3 server.
need_peers() {
  has pdal && has gdalinfo && has entwine && has minio && return
  if has micromamba; then
    from_conda peers libpdal-core libpdal-e57 entwine minio-server
  else
    say "Tests that need PDAL, GDAL, Entwine or MinIO will be skipped. Install those, or micromamba, to run them."
  fi
}

use_test_tools() {
  PATH=$tools/venv/bin:$PATH:$tools/peers/bin:$tools/geckodriver/bin:$tools/actionlint/bin
}

# The tests that every system runs, real or emulated.
# shellcheck disable=SC2034
command_tests="command or same_sites"

# run_tests BINARY MARKERS
run_tests() {
  CLOD=$1 OPENBLAS_NUM_THREADS=1 python -m pytest -q -n 2 --dist loadfile -m "$2"
}

# need_target TRIPLE
need_target() {
  [[ -d $(rustc --print target-libdir --target "$1") ]] && return
  if [[ $(command -v rustc) == "$tools"/rust/* ]]; then
    micromamba install -q -y -p "$tools/rust" --override-channels -c conda-forge "rust-std-$1=1.96.0" >&2
  else
    has rustup && rustup target add "$1" >&2
  fi || stop "Rust lacks the target $1. With rustup from https://rustup.rs, run: rustup target add $1"
}

need_mingw() {
  has x86_64-w64-mingw32-gcc || from_debian gcc-mingw-w64-x86-64-win32
}

# Zig compiles C and links for Linux and macOS, and brings their C libraries.
need_cross_tools() {
  python3 -c 'import ensurepip' 2>/dev/null || from_debian python3-venv
  [[ -x $tools/cross/bin/pip ]] || python3 -m venv "$tools/cross"
  unless_current "$tools/cross/installed" "$root/scripts/requirements.txt" \
    "$tools/cross/bin/pip" install -q --disable-pip-version-check --no-compile -r "$root/scripts/requirements.txt"
  PATH=$tools/cross/bin:$PATH
}

need_emulators() {
  local missing=()
  has wine || missing+=(wine wine64)
  has unzip || missing+=(unzip)
  has qemu-aarch64 || missing+=(qemu-user)
  from_debian ${missing[@]+"${missing[@]}"}
  need_mingw
}

# Starts a Wine of the tests' own. It stays until `wineserver -k`, as starting it takes seconds.
start_wine() {
  export WINEPREFIX=$tools/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe='
  mkdir -p "$WINEPREFIX"
  # It fails if one is running already.
  wineserver -p || true
  wineboot </dev/null &>"$tools/wine.log" || stop "Wine did not start: see $tools/wine.log"
  local random=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
  [[ -f $random ]] || x86_64-w64-mingw32-gcc -shared -o "$random" "$root/tests/windows/bcryptprimitives.c"
  # These would overrule what a test sets.
  for name in TEMP TMP USERPROFILE; do
    for key in 'HKCU\Environment' 'HKCU\Volatile Environment' 'HKLM\System\CurrentControlSet\Control\Session Manager\Environment'; do
      wine reg delete "$key" /v $name /f &>/dev/null || true
    done
  done
}
