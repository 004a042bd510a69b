#!/bin/sh
# Installs the committed package into empty libraries outside the checkout, from the tarball of
# `R CMD build` and with remotes::install_git(), and runs the README's first example in each.
# Run it as `make test-install`.
set -eu
checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset R_LIBS
awk '/^```r$/ && !seen { inside = seen = 1; next } /^```$/ { inside = 0 } inside' README.md >"$work/readme.R"
cd "$work"
mkdir from-tarball from-git

git clone --quiet "$checkout" jointpanel
R CMD build --no-build-vignettes jointpanel
Rscript -e 'install.packages(Sys.glob("jointpanel_*.tar.gz"), "from-tarball", repos = NULL, type = "source")'
R_LIBS="$work/from-git" Rscript -e 'remotes::install_git(commandArgs(TRUE), git = "external", dependencies = FALSE)' "file://$checkout"

for library in from-tarball from-git; do
  test -d "$library/jointpanel"
  R_LIBS="$work/$library" Rscript readme.R >"$library.log"
  echo "The README's example runs $library."
done
