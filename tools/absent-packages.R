# Prints the packages, in the given fields of DESCRIPTION, that are not installed.
fields <- read.dcf("DESCRIPTION", fields = commandArgs(trailingOnly = TRUE))
packages <- trimws(sub("\\(.*", "", unlist(strsplit(fields[!is.na(fields)], ","))))
cat(Filter(function(package) !nzchar(system.file(package = package)), unique(packages)))
