#include "plot.h"

#include <math.h>
#include <stdlib.h>

enum { CONTOURS = 8, CONTOUR_POINTS = 120 };

int plot_contents(KrylaContext *context, const Picture *picture, KrylaContents contents) {
  const KrylaPlot plot = {picture->title, .discs = picture->type == PLOT_DISCS};
  contents.size = sizeof contents;
  contents.plot = &plot;
  return complain(context, write_contents(context, picture->file, &contents));
}

static double number_at(const json_t *array, size_t index) {
  const json_t *value = json_array_get(array, index);
  return json_is_number(value) ? json_number_value(value) : NAN;
}

int plot_curves(KrylaContext *context, const Picture *picture, KrylaPlot plot,
                const json_t *curves) {
  size_t total = 0, c = 0;
  const json_t *curve = NULL;
  json_array_foreach(curves, c, curve) total += json_array_size(json_object_get(curve, "points"));
  if (total == 0) return refuse(EXIT_BAD_INPUT, "there is nothing to draw in %s", picture->file);
  KrylaCurve *made = calloc(json_array_size(curves), sizeof *made);
  double *numbers = calloc(total, 2 * sizeof *numbers), *x = numbers;
  for (c = 0; made && numbers && (curve = json_array_get(curves, c)); c++) {
    const json_t *points = json_object_get(curve, "points");
    const size_t count = json_array_size(points);
    for (size_t i = 0; i < 2 * count; i++)
      x[i] = number_at(json_array_get(points, i % count), i / count);
    made[c] = (KrylaCurve){json_string_value(json_object_get(curve, "label")), (int64_t)count, x,
                           x + count};
    x += 2 * count;
  }
  plot.title = picture->title;
  plot.curves = made;
  plot.curve_count = (int64_t)json_array_size(curves);
  const int status =
      made && numbers
          ? complain(context,
                     write_contents(context, picture->file,
                                    &(KrylaContents){sizeof(KrylaContents), .plot = &plot}))
          : refuse(EXIT_NO_RESOURCE, "out of memory");
  free(made);
  free(numbers);
  return status;
}

/* The form is a00, a01, a11, b0, b1. Its level lines are ellipses round the solution; the largest
 * passes through the start. */
static void add_contours(json_t **curves, const json_t *form, const json_t *start) {
  const double a = number_at(form, 0), b = number_at(form, 1), c = number_at(form, 2),
               determinant = a * c - b * b;
  const double centre[2] = {(c * number_at(form, 3) - b * number_at(form, 4)) / determinant,
                            (a * number_at(form, 4) - b * number_at(form, 3)) / determinant};
  const double dx = number_at(start, 0) - centre[0], dy = number_at(start, 1) - centre[1],
               height = a * dx * dx + 2 * b * dx * dy + c * dy * dy;
  for (int level = 1; determinant > 0 && level <= CONTOURS; level++) {
    json_t *points = json_array();
    for (int k = 0; k <= CONTOUR_POINTS; k++) {
      const double u = cos(2 * M_PI * k / CONTOUR_POINTS), v = sin(2 * M_PI * k / CONTOUR_POINTS);
      const double radius =
          sqrt(height / (a * u * u + 2 * b * u * v + c * v * v)) * level / CONTOURS;
      json_put(&points, NULL, json_point(centre[0] + radius * u, centre[1] + radius * v));
    }
    json_put(curves, NULL, json_pack("{so}", "points", points));
  }
}

static json_t *history_points(const json_t *result, bool by_flops) {
  const json_t *history = json_object_get(result, "history");
  const double steps = fmax(1, (double)json_array_size(history) - 1),
               unit = by_flops ? json_number_value(json_object_get(result, "flops")) / steps : 1;
  json_t *points = json_array();
  for (size_t i = 0; i < json_array_size(history); i++)
    json_put(&points, NULL,
             json_point(unit * (double)i, number_at(history, i) / number_at(history, 0)));
  return points;
}

int plot_results(KrylaContext *context, const Picture *picture, const json_t *results) {
  const bool paths = picture->type == PLOT_PATH, by_flops = picture->type == PLOT_WORK;
  json_t *curves = json_array(), *result = NULL;
  size_t index = 0;
  json_array_foreach(results, index, result) {
    json_t *path = json_object_get(result, "path");
    if (!json_object_get(result, paths ? "path" : "history")) continue;
    if (paths && json_array_size(curves) == 0)
      add_contours(&curves, json_object_get(result, "form"), json_array_get(path, 0));
    const json_t *label = json_object_get(result, "label");
    json_put(&curves, NULL,
             json_pack("{ssso}", "label", label ? json_string_value(label) : "", "points",
                       paths ? json_incref(path) : history_points(result, by_flops)));
  }
  const KrylaPlot plot = paths ? (KrylaPlot){NULL, "x1", "x2", .same_scale = true}
                               : (KrylaPlot){NULL, by_flops ? "flops" : "iteration",
                                             "residual over the first", .log_y = true};
  const int status = curves ? plot_curves(context, picture, plot, curves)
                            : refuse(EXIT_NO_RESOURCE, "out of memory");
  json_decref(curves);
  return status;
}
