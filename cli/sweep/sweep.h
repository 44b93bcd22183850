/* kryla sweep. Cases and their results are JSON objects; a result is one row of the table. */
#ifndef CLI_SWEEP_H
#define CLI_SWEEP_H

#include "../plot.h"

enum { AS_TABLE, AS_CSV, AS_JSONL };

typedef struct {
  Picture picture;
  const char *output, *best, *best_over, *x, *y;
  int format, repeats, logarithmic;
} Sweep;

/* plan.c. A case is {"words": the arguments of kryla solve, "row": its label columns and "case"}.
 * `axes` collects the names of the label columns. */
int plan_cases(const char *path, const KrylaSetting *const *file, const KrylaSetting *const *line,
               json_t *cases, json_t *axes);
bool is_sweep_option(const char *name);

/* child.c: adds the outcome of the fastest of the repeats to the row. False if interrupted. */
bool run_case(const json_t *words, int repeats, json_t **row);

/* rows.c */
json_t *table_columns(const json_t *axes);
/* The text of a cell; `buffer` holds it if it is a number. */
const char *cell_text(const json_t *value, char buffer[32]);
double cell_number(const json_t *value);
/* A NULL row prints the header. False after a failed write. */
bool print_row(FILE *out, int format, const json_t *columns, const json_t *row);
/* Opens the file for appending, and puts the rows that it has into `known`, by their case. */
int open_results(const char *path, const json_t *columns, json_t *known, FILE **out, int *format);

/* summary.c */
int summarise_sweep(KrylaContext *context, const Sweep *sweep, const json_t *axes, json_t *rows);

#endif
