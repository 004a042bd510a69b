// R looks for this name; calling into Rust from here also keeps the linker from dropping it.
void R_init_jointpanel_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_jointpanel(void *dll) {
  register_extendr_panic_hook();
  R_init_jointpanel_extendr(dll);
}
