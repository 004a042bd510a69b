# Prunes the vendored crates and writes inst/AUTHORS. tools/cran.sh runs it in src/rust.
credit <- function(folder) {
  manifest <- paste(readLines(file.path(folder, "Cargo.toml"), encoding = "UTF-8"), collapse = "\n")
  field <- function(name) {
    entry <- regmatches(manifest, regexpr(paste0("(?m)^", name, ' = (\\[[^]]*\\]|"[^"]*")'), manifest, perl = TRUE))
    values <- gsub('"| *<[^>]*>', "", unlist(regmatches(entry, gregexpr('"[^"]*"', entry))))
    paste(values, collapse = ", ")
  }
  authors <- if (nzchar(field("authors"))) field("authors") else paste("the", field("name"), "developers")
  paste0(field("name"), " ", field("version"), " (", field("license"), "): ", authors)
}

crates <- list.dirs("vendor", recursive = FALSE)
writeLines(
  c("The Rust crates in src/rust/vendor.tar.xz, with their licences and authors:", "", vapply(crates, credit, "")),
  "../../inst/AUTHORS"
)

# A library builds without its tests, but cargo checks every file that the checksums list.
for (crate in crates) {
  unlink(file.path(crate, c("tests", "benches", "examples", ".github")), recursive = TRUE)
  checksums <- file.path(crate, ".cargo-checksum.json")
  whole <- sub('.*("package":"[0-9a-f]+").*', "\\1", paste(readLines(checksums, warn = FALSE), collapse = ""))
  writeLines(paste0('{"files":{},', whole, "}"), checksums)
}

description <- readLines("../../DESCRIPTION")
writeLines(c(description, "Copyright: See inst/AUTHORS for the bundled Rust crates."), "../../DESCRIPTION")
