# Sourced by configure and build-core.sh. R on Windows sets HOME to the Documents folder, but rustup does not use it.
PATH="$PATH:$HOME/.cargo/bin"
[ -z "${USERPROFILE:-}" ] || PATH="$PATH:$(cygpath -u "$USERPROFILE" 2>/dev/null || echo "$USERPROFILE")/.cargo/bin"

# The Rust target that Rtools can link with this R.
windows_target() {
  case $("$R_HOME/bin/Rscript" --vanilla -e 'cat(R.version$arch)') in
    aarch64) echo aarch64-pc-windows-gnullvm ;;
    *) echo x86_64-pc-windows-gnu ;;
  esac
}
