# Sourced by the scripts that test on another Debian release. They need root, for chroot.

# The first Debian mirror in the machine's apt settings.
debian_mirror() {
  apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE) $(COMPONENT)' |
    awk -v release="$(. /etc/os-release && echo "$VERSION_CODENAME")" '$2 == release && $3 == "main" { print $1; exit }'
}

# make_root FOLDER SUITE PACKAGE...: unpacks that release with those packages, unless FOLDER has it already.
make_root() {
  root=$1 suite=$2
  shift 2
  [ "$(cat "$root.packages" 2>/dev/null)" != "$*" ] || return 0
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq mmdebstrap debian-archive-keyring >/dev/null
  rm -rf --one-file-system "$root"
  mkdir -p "$(dirname "$root")"
  # A release may lack a suggested package, whose tests are then skipped.
  mmdebstrap --quiet --variant=apt --dpkgopt=force-unsafe-io \
    --include="$(for package in "$@"; do printf '~n^%s$!~v|' "$package"; done)~F" "$suite" "$root" "$(debian_mirror)"
  echo "$*" > "$root.packages"
}

# in_root FOLDER COMMAND: runs a shell command there. The checkout and the Rust toolchain keep their paths, in
# mounts that end with the command.
in_root() {
  unshare --mount sh -ec '
    root=$1 command=$2
    shift 2
    for folder in "$@"; do
      [ -d "$folder" ] || continue
      mkdir -p "$root$folder"
      mount --bind "$folder" "$root$folder"
    done
    mount --rbind /dev "$root/dev"
    exec chroot "$root" env -u R_LIBS LANG=C.UTF-8 sh -ec "cd $PWD && $command"
  ' in_root "$1" "$2" /proc "$PWD" "${CARGO_HOME:-$HOME/.cargo}" "${RUSTUP_HOME:-$HOME/.rustup}" "${JOINTPANEL_SURVEY_DATA:-}"
}
