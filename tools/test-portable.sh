#!/bin/sh
# Runs the whole R test suite on a core built without vector instructions. Run it as `make test-portable`.
set -eu
home=$PWD/build/portable
rm -rf "$home/source" && mkdir -p "$home/source" "$home/library"
tar -cf - --exclude=./build --exclude=./.git --exclude=./src/rust/target --exclude='./src/*.so' . | tar -xf - -C "$home/source"

# MMTEST_FEATURE, read when matrixmultiply is compiled, makes it ignore the CPU's vector instructions too.
MMTEST_FEATURE=none JOINTPANEL_FEATURES=portable JOINTPANEL_TARGET_DIR=$home \
  R CMD INSTALL --library="$home/library" "$home/source"

export R_LIBS="$home/library:$R_LIBS" NOT_CRAN=true
export JOINTPANEL_SURVEY_DATA="${JOINTPANEL_SURVEY_DATA:-$PWD/../shared/data}"
cd "$home/source/tests"
Rscript -e 'stopifnot(jointpanel:::rust_instruction_set(list())$value == "portable")' -e 'source("testthat.R")'
