# The packages that do not find their methods by S3 registration.

.onLoad <- function(libname, pkgname) {
  options(marginaleffects_model_classes = union(getOption("marginaleffects_model_classes"), "jointpanel_fit"))
  if (isNamespaceLoaded("texreg")) register_texreg()
  setHook(packageEvent("texreg", "onLoad"), register_texreg)
}
