/* The best cases of a sweep, and its picture. */
#include "sweep.h"

#include <math.h>
#include <string.h>

/* The row's labels, leaving out two columns, either of which may be NULL. */
static json_t *label_of(const json_t *row, const json_t *axes, const char *first,
                        const char *second) {
  json_t *label = json_string(""), *unused = NULL;
  const char *name = NULL;
  json_object_foreach((json_t *)axes, name, unused) {
    const char *value = json_string_value(json_object_get(row, name));
    if (!label || !value || (first && !strcmp(name, first)) || (second && !strcmp(name, second)))
      continue;
    const bool named = strcmp(name, "solver") != 0;
    json_t *longer =
        json_sprintf("%s%s%s%s%s", json_string_value(label), json_string_length(label) ? ", " : "",
                     named ? name : "", named ? " " : "", value);
    json_decref(label);
    label = longer;
  }
  return label;
}

static double column(const json_t *row, const char *name) {
  return cell_number(json_object_get(row, name));
}

/* The converged row with the least figure, in all or among those that differ only in -best_over. */
static json_t *choose_best(const Sweep *sweep, const json_t *axes, json_t *rows) {
  json_t *groups = json_object(), *chosen = json_array(), *row = NULL;
  const char *key = NULL;
  size_t index = 0;
  json_array_foreach(rows, index, row) {
    if (strcasecmp(cell_text(json_object_get(row, "converged"), (char[32]){0}), "true") != 0 ||
        isnan(column(row, sweep->best)))
      continue;
    json_t *label = label_of(row, axes, sweep->best_over, NULL);
    key = sweep->best_over && label ? json_string_value(label) : "";
    if (!(column(json_object_get(groups, key), sweep->best) <= column(row, sweep->best)))
      json_put(&groups, key, json_incref(row));
    json_decref(label);
  }
  FILE *out = sweep->format == AS_TABLE ? stdout : stderr;
  json_object_foreach(groups, key, row) {
    fprintf(out, "best%s%s: %s %.6g with %s\n", *key ? " for " : "", key, sweep->best,
            column(row, sweep->best), json_string_value(json_object_get(row, "case")));
    json_put(&chosen, NULL, json_incref(row));
  }
  if (json_object_size(groups) == 0)
    fprintf(out, "best: no converged case has a figure for %s\n", sweep->best);
  json_decref(groups);
  return chosen;
}

/* The count or the time of a solve that was cut short would pass for a good one. */
static bool is_comparable(const json_t *row, const char *y) {
  return !strcasecmp(cell_text(json_object_get(row, "converged"), (char[32]){0}), "true") ||
         !strcmp(y, "relative_residual") || !strcmp(y, "error_max");
}

static int plot_columns(KrylaContext *context, const Sweep *sweep, const json_t *axes,
                        json_t *rows) {
  json_t *by_label = json_object(), *curves = json_array(), *row = NULL;
  size_t index = 0;
  json_array_foreach(rows, index, row) {
    if (!is_comparable(row, sweep->y) || isnan(column(row, sweep->x))) continue;
    json_t *label = label_of(row, axes, sweep->x, sweep->best ? sweep->best_over : NULL);
    const char *key = label ? json_string_value(label) : "";
    if (!json_object_get(by_label, key)) {
      json_put(&by_label, key, json_array());
      json_put(&curves, NULL,
               json_pack("{sssO}", "label", key, "points", json_object_get(by_label, key)));
    }
    if (json_array_append_new(json_object_get(by_label, key),
                              json_point(column(row, sweep->x), column(row, sweep->y))))
      json_put(&curves, NULL, NULL);
    json_decref(label);
  }
  const KrylaPlot plot = {NULL, sweep->x, sweep->y, .log_x = sweep->logarithmic & 1,
                          .log_y = sweep->logarithmic & 2};
  const int status =
      curves && json_array_size(curves) == 0
          ? refuse(EXIT_BAD_INPUT, "no converged case has a number for -plot_x %s", sweep->x)
      : curves ? plot_curves(context, &sweep->picture, plot, curves)
               : refuse(EXIT_NO_RESOURCE, "out of memory");
  json_decref(by_label);
  json_decref(curves);
  return status;
}

int summarise_sweep(KrylaContext *context, const Sweep *sweep, const json_t *axes, json_t *rows) {
  json_t *shown = sweep->best ? choose_best(sweep, axes, rows) : json_incref(rows), *row = NULL;
  size_t index = 0;
  int status = shown ? 0 : refuse(EXIT_NO_RESOURCE, "out of memory");
  json_array_foreach(shown, index, row)
    json_object_set_new(row, "label", label_of(row, axes, NULL, NULL));
  if (!status && sweep->picture.file)
    status = sweep->x ? plot_columns(context, sweep, axes, sweep->best_over ? shown : rows)
                      : plot_results(context, &sweep->picture, sweep->best_over ? shown : rows);
  json_decref(shown);
  return status;
}
