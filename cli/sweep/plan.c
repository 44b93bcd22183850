/* From settings with braces to every combination of their values. */
#include "sweep.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_CASES = 100000, MOST_SETTINGS = 500, MOST_BYTES = 128 << 20 };

static int out_of_memory(void) { return refuse(EXIT_NO_RESOURCE, "out of memory"); }

/* FIRST:LAST[:STEP] or FIRST:LAST:*FACTOR. False if the text is no range. */
static bool read_range(const char *text, double range[3], bool *geometric) {
  char *end = (char *)text - 1;
  int count = 0;
  for (range[2] = 1; count < 3 && (count == 0 || *end == ':'); count++) {
    const char *start = end + 1 + (*geometric = count == 2 && end[1] == '*');
    range[count] = strtod(start, &end);
    if (end == start) return false;
  }
  return count >= 2 && !*end;
}

static int add_item(const KrylaSetting *setting, const char *text, json_t *items) {
  double range[3];
  bool geometric = false;
  if (!*text)
    return refuse(EXIT_BAD_INPUT, "-%s%s: an item in braces is empty", setting->name,
                  setting->origin);
  if (!read_range(text, range, &geometric))
    return json_array_append_new(items, json_text(text)) ? out_of_memory() : 0;
  const double steps =
      geometric ? log(range[1] / range[0]) / log(range[2]) : (range[1] - range[0]) / range[2];
  if (!(steps >= 0 && steps + (double)json_array_size(items) < MOST_CASES))
    return refuse(EXIT_BAD_INPUT, "-%s%s: the range %s is empty, or has more than %d values",
                  setting->name, setting->origin, text, MOST_CASES);
  for (int k = 0; k <= steps + 1e-9; k++) {
    const double value = geometric ? range[0] * pow(range[2], k) : range[0] + k * range[2];
    if (json_array_append_new(
            items,
            json_sprintf("%.12g", !geometric && fabs(value) < 1e-12 * fabs(range[2]) ? 0 : value)))
      return out_of_memory();
  }
  return 0;
}

/* Leaves `items` empty for a value without braces. */
static int read_items(const KrylaSetting *setting, json_t *items) {
  const char *open = strchr(setting->value, '{'), *close = strchr(setting->value, '}');
  if (!open && !close) return 0;
  if (!open || !close || close < open || strchr(open + 1, '{') || strchr(close + 1, '}'))
    return refuse(EXIT_BAD_INPUT,
                  "-%s%s: a value takes one pair of braces, as in {1,2,5} or {0:1:0.1}; quote it "
                  "if it has blanks",
                  setting->name, setting->origin);
  char *list = strndup(open + 1, (size_t)(close - open - 1)), *rest = list;
  const char *separator = list && strchr(list, '|') ? "|" : ",";
  int status = list ? 0 : out_of_memory();
  for (char *item = NULL; !status && (item = strsep(&rest, separator));) {
    for (char *end = item + strlen(item); end > item && end[-1] == ' ';) *--end = '\0';
    status = add_item(setting, item + strspn(item, " "), items);
  }
  free(list);
  return status;
}

typedef struct {
  const char *path, *solver;
  const KrylaSetting *settings[MOST_SETTINGS];
  int count;
} Section;

/* A file that the sweep file names is looked for beside it first. */
static json_t *locate(const Section *section, const KrylaSetting *setting, json_t *value) {
  const char *slash = strrchr(section->path, '/'), *text = json_string_value(value);
  char beside[PATH_MAX], key[NAME_MAX];
  snprintf(key, sizeof key, " %s ", setting->name);
  if (!slash || !text || !*setting->origin ||
      !strstr(" matrix rhs x0 pmat mesh null_space near_null_space coordinates ", key) ||
      snprintf(beside, sizeof beside, "%.*s/%s", (int)(slash - section->path), section->path,
               text) >= PATH_MAX ||
      *text == '/' || access(beside, F_OK) != 0)
    return value;
  json_decref(value);
  return json_string_nocheck(beside);
}

static json_t *substitute(const char *value, const json_t *item) {
  char *text = NULL;
  if (!item) return json_string_nocheck(value);
  if (asprintf(&text, "%.*s%s%s", (int)strcspn(value, "{"), value, json_string_value(item),
               strchr(value, '}') + 1) < 0)
    return NULL;
  json_t *result = json_string_nocheck(text);
  free(text);
  return result;
}

/* The last axis varies fastest. */
static json_t *make_case(const Section *section, const json_t *choices, size_t number,
                         size_t count) {
  json_t *words = json_array(), *row = json_object(), *files[2] = {NULL, NULL};
  char *line = NULL;
  size_t length = 0;
  FILE *text = open_memstream(&line, &length);
  const char *inherited = getenv("KRYLA_OPTIONS");
  if (text && inherited && *inherited) fprintf(text, "%s ", inherited);
  if (section->solver) json_put(&row, "solver", json_text(section->solver));
  for (int k = 0; text && k < section->count; k++) {
    const KrylaSetting *setting = section->settings[k];
    const json_t *items = json_array_get(choices, (size_t)k);
    const size_t size = json_array_size(items);
    json_t *item = size > 0 ? json_array_get(items, number / (count /= size) % size) : NULL;
    json_t *value = substitute(setting->value, item);
    const char *shown = value ? json_string_value(value) : "",
               *quote = !strpbrk(shown, " #'\"*()|;&<>$") ? ""
                        : strchr(shown, '\'')             ? "\""
                                                          : "'";
    fprintf(text, "%s-%s%s%s%s%s", k > 0 ? " " : "", setting->name, *shown ? " " : "", quote, shown,
            quote);
    if (item) json_put(&row, setting->name, json_incref(item));
    value = locate(section, setting, value);
    const int file = !strcmp(setting->name, "matrix") ? 0 : !strcmp(setting->name, "rhs") ? 1 : -1;
    if (file >= 0) {
      files[file] = value;
      continue;
    }
    json_put(&words, NULL, json_sprintf("-%s", setting->name));
    if (*setting->value)
      json_put(&words, NULL, value);
    else
      json_decref(value);
  }
  for (int file = 1; file >= 0; file--)
    if (files[file]) json_array_insert_new(words, 0, files[file]);
  json_put(&row, "case", text && fclose(text) == 0 ? json_text(line) : NULL);
  free(line);
  return json_pack("{soso}", "words", words, "row", row);
}

static int expand(const Section *section, json_t *cases, json_t *axes) {
  json_t *choices = json_array();
  size_t count = 1;
  int status =
      section->solver && json_object_set_new(axes, "solver", json_true()) ? out_of_memory() : 0;
  for (int k = 0; k < section->count && !status; k++) {
    json_t *items = json_array();
    status = json_array_append_new(choices, items) ? out_of_memory()
                                                   : read_items(section->settings[k], items);
    if (status || json_array_size(items) == 0) continue;
    if ((count *= json_array_size(items)) + json_array_size(cases) > MOST_CASES)
      status = refuse(EXIT_BAD_INPUT, "-%s%s takes the sweep beyond %d cases",
                      section->settings[k]->name, section->settings[k]->origin, MOST_CASES);
    else if (json_object_set_new(axes, section->settings[k]->name, json_true()))
      status = out_of_memory();
  }
  size_t length = 0;
  for (int k = 0; k < section->count; k++) length += strlen(section->settings[k]->value) + 64;
  if (!status && (count + json_array_size(cases)) * length > MOST_BYTES)
    status = refuse(EXIT_BAD_INPUT, "%s: the options of all cases would take more than %d MiB",
                    section->path, MOST_BYTES >> 20);
  for (size_t number = 0; number < count && !status; number++)
    if (json_array_append_new(cases, make_case(section, choices, number, count)))
      status = out_of_memory();
  json_decref(choices);
  return status;
}

static bool starts_solver(const KrylaSetting *setting) {
  return strcmp(setting->name, "solver") == 0;
}

/* Takes settings up to the next solver; a later one replaces an earlier one of its name. Returns
 * the rest. */
static const KrylaSetting *const *take(Section *section, const KrylaSetting *const *settings) {
  for (; *settings && !starts_solver(*settings); settings++) {
    int k = 0;
    while (k < section->count && strcmp(section->settings[k]->name, (*settings)->name) != 0) k++;
    if (is_sweep_option((*settings)->name) || k == MOST_SETTINGS) continue;
    section->settings[k] = *settings;
    section->count += k == section->count;
  }
  return settings;
}

int plan_cases(const char *path, const KrylaSetting *const *file, const KrylaSetting *const *line,
               json_t *cases, json_t *axes) {
  Section common = {path};
  int status = 0;
  file = take(&common, file);
  do {
    Section section = common;
    if (*file) section.solver = (*file)->value;
    if (*file) file = take(&section, file + 1);
    if (*take(&section, line)) return refuse(EXIT_BAD_INPUT, "-solver belongs in the sweep file");
    if (section.count == 0 || section.count == MOST_SETTINGS)
      return refuse(EXIT_BAD_INPUT, "%s: a case needs from 1 to %d options", path,
                    MOST_SETTINGS - 1);
    status = expand(&section, cases, axes);
  } while (*file && !status);
  return status;
}
