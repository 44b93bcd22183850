/* Results as a table, CSV or JSON Lines, and reading the last two back to resume. */
#include "sweep.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A table on the terminal stops before "converged". */
static const char *const measured[] = {"iterations",
                                       "flops",
                                       "seconds",
                                       "peak_bytes",
                                       "relative_residual",
                                       "error_max",
                                       "reason",
                                       "converged",
                                       "rows",
                                       "setup_seconds",
                                       "solve_seconds",
                                       "message",
                                       "options",
                                       "case",
                                       "version",
                                       NULL};

json_t *table_columns(const json_t *axes) {
  json_t *columns = json_array(), *value = NULL;
  const char *name = NULL;
  json_object_foreach((json_t *)axes, name, value) json_put(&columns, NULL, json_string(name));
  for (const char *const *other = measured; *other; other++)
    json_put(&columns, NULL, json_string(*other));
  return columns;
}

const char *cell_text(const json_t *value, char buffer[32]) {
  if (json_is_string(value)) return json_string_value(value);
  if (!json_is_number(value))
    return json_is_boolean(value) ? json_is_true(value) ? "true" : "false" : "";
  snprintf(buffer, 32, "%.15g", json_number_value(value));
  return buffer;
}

double cell_number(const json_t *value) {
  char *end = NULL;
  if (!json_is_string(value)) return json_is_number(value) ? json_number_value(value) : NAN;
  const double number = strtod(json_string_value(value), &end);
  return *end || end == json_string_value(value) ? NAN : number;
}

/* A spreadsheet would take some texts for formulas, so those get its apostrophe. */
static void print_csv_cell(FILE *out, const json_t *value) {
  char buffer[32];
  const char *text = cell_text(value, buffer);
  if (!*text || isfinite(cell_number(value)) || json_is_boolean(value)) {
    fputs(text, out);
    return;
  }
  fputs(strchr("=+-@'\t", *text) ? "\"'" : "\"", out);
  for (; *text; text++) {
    if (*text == '"') fputc('"', out);
    fputc(*text == '\n' || *text == '\r' ? ' ' : *text, out);
  }
  fputc('"', out);
}

static void print_table_cell(FILE *out, const char *name, const json_t *value) {
  char buffer[32];
  const int width = !strcmp(name, "solver") ? 22 : strlen(name) > 10 ? (int)strlen(name) : 10;
  if (json_is_real(value) || json_number_value(value) >= 1e6)
    fprintf(out, "%-*.4g ", width, json_number_value(value));
  else
    fprintf(out, "%-*s ", width, cell_text(value, buffer));
}

bool print_row(FILE *out, int format, const json_t *columns, const json_t *row) {
  const json_t *column = NULL;
  size_t k = 0;
  if (format == AS_JSONL)
    return !row || (json_dumpf(row, out, 0) == 0 && fputc('\n', out) != EOF && fflush(out) == 0);
  json_array_foreach(columns, k, column) {
    const char *name = json_string_value(column);
    const json_t *value = row ? json_object_get(row, name) : column;
    if (format == AS_TABLE && !strcmp(name, "converged")) break;
    if (format == AS_CSV && k > 0) fputc(',', out);
    if (format == AS_CSV)
      print_csv_cell(out, value);
    else
      print_table_cell(out, name, value);
  }
  if (format == AS_TABLE && row && !json_object_get(row, "rows"))
    fputs(cell_text(json_object_get(row, "message"), (char[32]){0}), out);
  return fputc('\n', out) != EOF && fflush(out) == 0 && !ferror(out);
}

static json_t *split_csv(char *line) {
  json_t *cells = json_array();
  for (char *in = line, end = ','; end == ','; in++) {
    char *start = in, *out = in;
    for (bool quoted = false; *in && (quoted || !strchr(",\r\n", *in)); in++) {
      if (*in == '"' && !(quoted && in[1] == '"'))
        quoted = !quoted;
      else
        *out++ = *(in += *in == '"');
    }
    end = *in;
    *out = '\0';
    json_put(&cells, NULL, json_text(start + (*start == '\'')));
  }
  return cells;
}

static json_t *parse_row(char *line, int format, const json_t *columns) {
  if (format == AS_JSONL) return json_loads(line, 0, NULL);
  json_t *cells = split_csv(line),
         *row = json_array_size(cells) == json_array_size(columns) ? json_object() : NULL;
  for (size_t k = 0; row && k < json_array_size(cells); k++) {
    json_t *cell = json_array_get(cells, k);
    const bool is_label = k + sizeof measured / sizeof *measured - 1 < json_array_size(columns);
    if (json_string_length(cell) > 0)
      json_put(&row, json_string_value(json_array_get(columns, k)),
               !is_label && isfinite(cell_number(cell)) ? json_real(cell_number(cell))
                                                        : json_incref(cell));
  }
  json_decref(cells);
  return row;
}

/* A row of ours starts with a brace, a quote or a number. */
static bool could_start_row(const char *line) { return strchr("{\"-0123456789", *line) != NULL; }

/* A last line without its end is given one if it is whole. Otherwise it was cut off by a kill or a
 * full disk, and goes. */
static int read_results(FILE *file, const char *path, int format, const json_t *columns,
                        json_t *known) {
  char *line = NULL;
  size_t capacity = 0;
  long whole = 0, number = 0;
  int status = 0;
  bool unended = false;
  for (ssize_t length = 0; !status && (length = getline(&line, &capacity, file)) > 0;
       whole += length) {
    char *text = line + (number++ == 0 && strncmp(line, "\xef\xbb\xbf", 3) == 0 ? 3 : 0);
    const bool is_header = format == AS_CSV && number == 1;
    unended = line[length - 1] != '\n';
    const bool may_be_cut = unended && number > 1 && could_start_row(text);
    if (!text[strspn(text, " ,\r\n")]) continue;
    json_t *row = is_header ? split_csv(text) : parse_row(text, format, columns);
    const char *key = json_string_value(json_object_get(row, "case"));
    if (!key && may_be_cut) {
      length = 0;
      unended = false;
    } else if (is_header ? !json_equal(row, columns) : !key)
      status = refuse(EXIT_BAD_INPUT,
                      "%s, line %ld: these are not the results of a sweep with these columns%s; "
                      "choose another -o",
                      path, number, format == AS_CSV ? ", separated by commas" : "");
    else if (key && json_object_get(row, "rows") && json_object_set(known, key, row) != 0)
      status = refuse(EXIT_NO_RESOURCE, "out of memory");
    json_decref(row);
  }
  free(line);
  if (!status && (ferror(file) || ftruncate(fileno(file), whole) != 0 ||
                  fseek(file, 0, SEEK_END) != 0 || (unended && fputc('\n', file) == EOF) ||
                  (whole == 0 && !print_row(file, format, columns, NULL))))
    status = refuse(EXIT_NO_RESOURCE, "cannot write %s: %s", path, strerror(errno));
  return status;
}

int open_results(const char *path, const json_t *columns, json_t *known, FILE **out, int *format) {
  const char *extension = strrchr(path, '.');
  *format = !extension                         ? AS_TABLE
            : !strcasecmp(extension, ".csv")   ? AS_CSV
            : !strcasecmp(extension, ".jsonl") ? AS_JSONL
                                               : AS_TABLE;
  if (*format == AS_TABLE)
    return refuse(EXIT_BAD_INPUT, "-o %s: a sweep writes .csv or .jsonl", path);
  if (!(*out = fopen(path, "a+e")))
    return refuse(EXIT_NO_RESOURCE, "cannot write %s: %s", path, strerror(errno));
  return read_results(*out, path, *format, columns, known);
}
