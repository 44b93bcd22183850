/* libFuzzer's entry. KRYLA_FUZZ names what the bytes are: "options", "sweep", or a file's
 * extension. */
#include "../../cli/sweep/sweep.h"

#include <stdlib.h>
#include <string.h>

/* The parts of the command that the sweep's parser calls, without their messages. */
int refuse(int status, const char *format, ...) {
  (void)format;
  return status;
}

bool is_sweep_option(const char *name) { return strcmp(name, "plot") == 0; }

static void save(const char *name, const void *bytes, size_t size) {
  FILE *out = fopen(name, "wb");
  if (!out || fwrite(bytes, 1, size, out) != size || fclose(out) != 0) abort();
}

static void try_sweep(KrylaContext *context, char *path, const uint8_t *bytes, size_t size) {
  const KrylaSetting *const *settings = NULL;
  json_t *cases = json_array(), *axes = json_object(), *known = json_object();
  if (!kryla_options_split(context, 2, (char *[]){"-options_file", path}, &settings))
    plan_cases(path, settings, (const KrylaSetting *[]){NULL}, cases, axes);
  json_t *columns = table_columns(axes);
  FILE *results = NULL;
  save("results.csv", bytes, size);
  open_results("results.csv", columns, known, &results, &(int){0});
  if (results) fclose(results);
  json_decref(columns);
  json_decref(cases);
  json_decref(axes);
  json_decref(known);
}

static void try_options(KrylaContext *context, char *path) {
  KrylaSolver *solver = NULL;
  KrylaMatrix *A = NULL;
  if (!kryla_context_parse(context, 8,
                           (char *[]){"-options_file", path, "-threads", "1", "-memory_limit", "64",
                                      "-comm_type", "none"},
                           NULL, NULL, NULL) &&
      !kryla_matrix_create(context, 2, NULL, &A) &&
      !kryla_matrix_add(A, 3, (int64_t[]){0, 1, 1}, (int64_t[]){0, 0, 1}, (double[]){3, 2, 6}, 0) &&
      !kryla_solver_create(context, NULL, &solver) && !kryla_solver_set_matrix(solver, A, NULL) &&
      !kryla_solver_setup(solver))
    kryla_context_check_options(context);
}

/* Triangle's files come in pairs, which "@" separates here. */
static void try_file(KrylaContext *context, const char *path, const uint8_t *bytes, size_t size) {
  const KrylaContents *contents = NULL;
  const uint8_t *cut = strstr(path, ".ele") ? memchr(bytes, '@', size) : NULL;
  if (cut) save("input.node", cut + 1, size - (size_t)(cut + 1 - bytes));
  if (cut) save(path, bytes, (size_t)(cut - bytes));
  if (kryla_file_read(context, path, KRYLA_READ_AS_STORED, &contents)) return;
  if (!contents->mesh)
    kryla_file_read(context, path, size % 2 ? KRYLA_READ_MATRIX : KRYLA_READ_VECTORS, &contents);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
  const char *kind = getenv("KRYLA_FUZZ");
  KrylaContext *context = NULL;
  char path[64];
  if (!kind || kryla_context_create("-threads 1 -memory_limit 64", &context)) abort();
  snprintf(path, sizeof path, "input.%s", kind);
  save(path, bytes, size);
  if (!strcmp(kind, "sweep"))
    try_sweep(context, path, bytes, size);
  else if (!strcmp(kind, "options"))
    try_options(context, path);
  else
    try_file(context, path, bytes, size);
  kryla_context_destroy(context);
  return 0;
}
