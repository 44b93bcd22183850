/* kryla sweep */
#include "sweep.h"

#include <errno.h>
#include <string.h>

#define FIELD(name) offsetof(Sweep, name)

static const KrylaOption options[] = {
    {"solver", KRYLA_TEXT, KRYLA_BY_HAND, NULL,
     "starts a named solver; the options before the first are common to all"},
    {"matrix", KRYLA_TEXT, KRYLA_BY_HAND, NULL, "the matrix file of a case"},
    {"rhs", KRYLA_TEXT, KRYLA_BY_HAND, NULL, "its right-hand side"},
    {"o", KRYLA_TEXT, FIELD(output), NULL,
     "append results to this .csv or .jsonl file, and skip the cases that it has"},
    {"format", KRYLA_CHOICE, FIELD(format), "table", "of standard output", "table|csv|jsonl"},
    {"repeat", KRYLA_INTEGER, FIELD(repeats), "1", "run each case this often, and keep the fastest",
     NULL, 1, 1000},
    {"best", KRYLA_TEXT, FIELD(best), NULL,
     "report the converged case with the least figure in this column"},
    {"best_over", KRYLA_TEXT, FIELD(best_over), NULL,
     "choose only this option's value, for each combination of the others"},
    PLOT_OPTIONS(Sweep),
    {"plot_x", KRYLA_TEXT, FIELD(x), NULL,
     "plot -plot_y against this column, in place of histories"},
    {"plot_y", KRYLA_TEXT, FIELD(y), NULL, "a column; by default iterations"},
    {"plot_log", KRYLA_CHOICE, FIELD(logarithmic), "none", "the logarithmic axes of that plot",
     "none|x|y|xy"},
    {0}};

bool is_sweep_option(const char *name) {
  for (const KrylaOption *option = options; option->name; option++)
    if (!strcmp(option->name, name)) return option->offset != KRYLA_BY_HAND;
  return false;
}

static int read_own_options(KrylaContext *context, const KrylaSetting *const *settings,
                            Sweep *sweep) {
  KrylaStatus status = kryla_context_parse(context, 0, NULL, options, sweep, NULL);
  for (; *settings && !status; settings++) {
    char key[32];
    snprintf(key, sizeof key, "-%s", (*settings)->name);
    if (is_sweep_option((*settings)->name))
      status = kryla_context_parse(context, 2, (char *[]){key, (char *)(*settings)->value}, options,
                                   sweep, NULL);
  }
  return complain(context, status);
}

static int check_columns(const Sweep *sweep, const json_t *columns) {
  const char *names[] = {sweep->best, sweep->best_over, sweep->x, sweep->y};
  if ((sweep->y || sweep->logarithmic) && !sweep->x)
    return refuse(EXIT_BAD_INPUT, "-plot_y and -plot_log need -plot_x");
  if (sweep->best_over && !sweep->best) return refuse(EXIT_BAD_INPUT, "-best_over needs -best");
  if (sweep->picture.type > PLOT_PATH && sweep->picture.type != PLOT_AUTO)
    return refuse(EXIT_BAD_INPUT, "a sweep plots columns, or -plot_type history, work or path");
  for (int k = 0; k < 4; k++) {
    bool found = !names[k];
    for (size_t c = 0; !found && c < json_array_size(columns); c++)
      found = !strcmp(names[k], json_string_value(json_array_get(columns, c)));
    if (found) continue;
    fprintf(stderr, "kryla: there is no column '%s'; the columns are\n", names[k]);
    print_row(stderr, AS_CSV, columns, NULL);
    return EXIT_BAD_INPUT;
  }
  return 0;
}

typedef struct {
  json_t *cases, *axes, *columns, *known, *rows;
  FILE *file;
  int file_format;
  size_t errors;
} Progress;

/* A known case runs again only for a curve that its row lacks. */
static int complete_case(const Sweep *sweep, Progress *p, json_t *one) {
  const char *trace = !sweep->picture.file || sweep->x   ? NULL
                      : sweep->picture.type == PLOT_PATH ? "path"
                                                         : "history";
  json_t *words = json_object_get(one, "words"), *row = json_copy(json_object_get(one, "row"));
  json_t *known =
      row ? json_object_get(p->known, json_string_value(json_object_get(row, "case"))) : NULL;
  if (trace && (json_array_append_new(words, json_string("-plot_type")) ||
                json_array_append_new(words, json_string(trace))))
    json_put(&row, "case", NULL);
  if (known) json_object_update_missing(row, known);
  const bool finished = !row || (known && (!trace || json_object_get(known, trace))) ||
                        run_case(words, sweep->repeats, &row);
  if (json_array_append_new(p->rows, row) != 0) return refuse(EXIT_NO_RESOURCE, "out of memory");
  if (!finished)
    return refuse(EXIT_NOT_CONVERGED, "interrupted%s", p->file ? "; run it again to resume" : "");
  p->errors += !json_object_get(row, "rows");
  progress_end();
  if (p->file && !known && !print_row(p->file, p->file_format, p->columns, row))
    return refuse(EXIT_NO_RESOURCE, "cannot write %s: %s", sweep->output, strerror(errno));
  return print_row(stdout, sweep->format, p->columns, row)
             ? 0
             : refuse(EXIT_NO_RESOURCE, "cannot write to standard output: %s", strerror(errno));
}

static int run_cases(KrylaContext *context, const Sweep *sweep, Progress *p) {
  const size_t count = json_array_size(p->cases);
  int status = (p->columns = table_columns(p->axes)) ? check_columns(sweep, p->columns)
                                                     : refuse(EXIT_NO_RESOURCE, "out of memory");
  if (!status && sweep->picture.file)
    status = complain(context, write_contents(context, sweep->picture.file, NULL));
  if (!status && sweep->output)
    status = open_results(sweep->output, p->columns, p->known, &p->file, &p->file_format);
  if (!status) print_row(stdout, sweep->format, p->columns, NULL);
  enter_stage("running the cases");
  progress_start();
  for (size_t k = 0; k < count && !status; k++) {
    progress_show("case %zu of %zu", k + 1, count);
    status = complete_case(sweep, p, json_array_get(p->cases, k));
  }
  if (!status && p->errors < count) status = summarise_sweep(context, sweep, p->axes, p->rows);
  return status || p->errors == 0 ? status
                                  : refuse(p->errors < count ? EXIT_NOT_CONVERGED : EXIT_BAD_INPUT,
                                           "%zu of %zu cases could not run", p->errors, count);
}

static int run(KrylaContext *context, int count, char **words) {
  const KrylaSetting *const *file = NULL, *const *line = NULL;
  Sweep sweep = {0};
  int status = 0;
  if (count == 0 || (words[0][0] == '-' && words[0][1])) return refuse_usage(&sweep_command);
  if ((status = complain(context, kryla_options_split(
                                      context, 2, (char *[]){"-options_file", words[0]}, &file))) ||
      (status = complain(context, kryla_options_split(context, count - 1, words + 1, &line))) ||
      (status = read_own_options(context, file, &sweep)) ||
      (status = read_own_options(context, line, &sweep)))
    return status;
  if (sweep.x && !sweep.y) sweep.y = "iterations";
  Progress p = {json_array(), json_object(), NULL, json_object(), json_array()};
  if (!(status = plan_cases(words[0], file, line, p.cases, p.axes)))
    status = run_cases(context, &sweep, &p);
  if (p.file && fclose(p.file) != 0 && !status)
    status = refuse(EXIT_NO_RESOURCE, "cannot write %s: %s", sweep.output, strerror(errno));
  json_decref(p.cases);
  json_decref(p.axes);
  json_decref(p.columns);
  json_decref(p.known);
  json_decref(p.rows);
  return status;
}

const Command sweep_command = {
    "sweep", "FILE [options]",
    "solve every combination of the {lists} and {first:last:step} ranges in an option file",
    options, run};
