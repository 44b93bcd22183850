/* A library that is linked against but lies where the loader does not look. */
__attribute__((visibility("default"))) double absent_function(void) { return 1; }
