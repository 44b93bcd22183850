/* Results as JSON, through Jansson. */
#include "cli.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

json_t *json_text(const char *text) {
  json_t *value = json_string(text);
  char *converted = value ? NULL : calloc(strlen(text) + 1, 2), *out = converted;
  if (!converted) return value;
  for (const unsigned char *in = (const unsigned char *)text; *in; in++) {
    if (*in >= 0x80) *out++ = (char)(0xc0 | *in >> 6);
    *out++ = (char)(*in >= 0x80 ? 0x80 | (*in & 0x3f) : *in);
  }
  value = json_string(converted);
  free(converted);
  return value;
}

json_t *json_number(double number) { return isfinite(number) ? json_real(number) : json_null(); }

json_t *json_point(double x, double y) { return json_pack("[oo]", json_number(x), json_number(y)); }

void json_put(json_t **object, const char *key, json_t *value) {
  if ((key ? json_object_set_new(*object, key, value) : json_array_append_new(*object, value)) == 0)
    return;
  json_decref(*object);
  *object = NULL;
}

/* Linux's high-water mark. That of getrusage would include the process that started this one. */
static json_t *peak_bytes(void) {
  FILE *status = fopen("/proc/self/status", "re");
  char line[256];
  json_int_t kibibytes = 0;
  while (status && fgets(line, sizeof line, status))
    if (strncmp(line, "VmHWM:", 6) == 0) kibibytes = strtoll(line + 6, NULL, 10);
  if (status) fclose(status);
  return kibibytes > 0 ? json_integer(1024 * kibibytes) : json_null();
}

json_t *json_result(const KrylaResult *result) {
  json_t *object = json_object(), *warnings = json_array();
  for (const char *const *warning = result->warnings; *warning; warning++)
    json_put(&warnings, NULL, json_text(*warning));
  json_put(&object, "converged", json_boolean(result->converged));
  json_put(&object, "reason", json_text(kryla_reason_name(result->reason)));
  json_put(&object, "iterations", json_integer(result->iterations));
  json_put(&object, "relative_residual", json_number(result->relative_residual));
  json_put(&object, "residual_norm", json_number(result->residual_norm));
  if (result->backward_error > 0)
    json_put(&object, "backward_error", json_number(result->backward_error));
  if (result->spectrum_max != 0) {
    const double ratio = fabs(result->spectrum_max / result->spectrum_min);
    json_put(&object, "spectrum_min", json_number(result->spectrum_min));
    json_put(&object, "spectrum_max", json_number(result->spectrum_max));
    json_put(&object, "condition_number", json_number(fmax(ratio, 1 / ratio)));
  }
  json_put(&object, "setup_seconds", json_number(result->setup_seconds));
  json_put(&object, "solve_seconds", json_number(result->solve_seconds));
  json_put(&object, "flops", json_integer((json_int_t)result->flops));
  json_put(&object, "peak_bytes", peak_bytes());
  json_put(&object, "threads", json_integer(result->threads));
  json_put(&object, "ranks", json_integer(result->ranks));
  json_put(&object, "rows", json_integer(result->rows));
  json_put(&object, "options", json_text(result->options));
  json_put(&object, "choice", json_text(result->choice));
  json_put(&object, "message", json_text(result->message));
  json_put(&object, "warnings", warnings);
  json_put(&object, "version", json_text(kryla_version()));
  return object;
}

int json_print(FILE *out, json_t *object, bool one_line) {
  if (!object) return refuse(EXIT_NO_RESOURCE, "out of memory");
  const bool printed = json_dumpf(object, out, one_line ? 0 : JSON_INDENT(2)) == 0 &&
                       fputc('\n', out) != EOF && fflush(out) == 0;
  json_decref(object);
  return printed ? 0 : refuse(EXIT_NO_RESOURCE, "cannot write the result");
}
