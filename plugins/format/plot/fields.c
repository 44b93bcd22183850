/* Meshes and solutions. Of a solid, the picture shows the slice through the middle of z. */
#include "plot.h"

#include <math.h>

enum { PIXELS = 300 };

static const char plane[] =
    "set size ratio -1\nset autoscale fix\nset xlabel 'x'\nset ylabel 'y'\n$data << END\n";

/* The corners of an element in the plane of the picture, each as x, y and value. Returns how many.
 */
static int find_corners(const KrylaMesh *mesh, const KrylaElement *e, const double *values,
                        double height, double corners[4][3]) {
  int count = 0, below[4], above[4], lower = 0, upper = 0;
  if (e->shape != KRYLA_TETRAHEDRON) {
    for (; count <= (int)e->shape; count++)
      for (int d = 0; d < 3; d++)
        corners[count][d] = d < 2    ? mesh->points[e->nodes[count]][d]
                            : values ? values[e->nodes[count]]
                                     : 0;
    return count;
  }
  for (int k = 0; k < 4; k++)
    *(mesh->points[e->nodes[k]][2] < height ? &below[lower++] : &above[upper++]) = e->nodes[k];
  for (int a = 0; a < lower; a++)
    for (int step = 0; step < upper; step++, count++) {
      const int low = below[a], high = above[a % 2 ? upper - 1 - step : step];
      const double *p = mesh->points[low], *q = mesh->points[high],
                   share = (height - p[2]) / (q[2] - p[2]);
      for (int d = 0; d < 2; d++) corners[count][d] = p[d] + share * (q[d] - p[d]);
      corners[count][2] = values ? values[low] + share * (values[high] - values[low]) : 0;
    }
  return count;
}

void draw_mesh(FILE *script, const KrylaMesh *mesh, const double *values) {
  double lowest = INFINITY, highest = -INFINITY;
  for (int64_t i = 0; i < mesh->node_count; i++) {
    lowest = fmin(lowest, mesh->points[i][2]);
    highest = fmax(highest, mesh->points[i][2]);
  }
  fputs(plane, script);
  for (const KrylaElement *e = mesh->elements; e < mesh->elements + mesh->element_count; e++) {
    const int dimension = e->shape <= KRYLA_TRIANGLE ? (int)e->shape : (int)e->shape - 1;
    double corners[4][3], mean = 0;
    const int count = dimension == mesh->dimension
                          ? find_corners(mesh, e, values, 0.5 * (lowest + highest), corners)
                          : 0;
    for (int k = 0; k < count; k++) mean += corners[k][2] / count;
    for (int k = 0; count > 0 && k <= count; k++)
      fprintf(script, "%.7g %.7g %.7g\n%s", corners[k % count][0], corners[k % count][1], mean,
              k == count ? "\n" : "");
  }
  fputs(values ? "END\nplot $data using 1:2:3 with filledcurves closed fc palette z fs solid "
                 "border notitle\n"
               : "END\nplot $data using 1:2 with lines lw 0.5 lc '#0072b2' notitle\n",
        script);
}

/* The extent of every `stride` values along an axis. */
static double edge(const KrylaField *field, int d, int64_t index) {
  const int64_t last = field->line_counts[d] - 1;
  const double *lines = field->lines[d];
  if (index == 0 || index > last) return lines[index > 0 ? last : 0];
  return field->on_cells ? lines[index] : 0.5 * (lines[index - 1] + lines[index]);
}

void draw_field(FILE *script, const KrylaField *field) {
  if (field->mesh) {
    draw_mesh(script, field->mesh, field->values);
    return;
  }
  int64_t n[3];
  for (int d = 0; d < 3; d++)
    n[d] = field->line_counts[d] - (field->on_cells && field->line_counts[d] > 1);
  const double *values = field->values + n[2] / 2 * n[0] * n[1];
  const bool flat = field->grid->dimension == 1;
  const int64_t across = n[0] / (flat ? 10 * PIXELS : PIXELS) + 1, up = n[1] / PIXELS + 1;
  fputs(flat ? "set xlabel 'x'\nset ylabel 'u'\n$data << END\n" : plane, script);
  for (int64_t j = 0; j < n[1]; j += up)
    for (int64_t i = 0; i < n[0]; i += across)
      fprintf(script, "%.7g %.7g %.7g %.7g %.7g %.7g\n",
              field->on_cells ? 0.5 * (edge(field, 0, i) + edge(field, 0, i + 1))
                              : field->lines[0][i],
              values[j * n[0] + i], edge(field, 0, i), edge(field, 0, i + across),
              edge(field, 1, j), edge(field, 1, j + up));
  fputs(flat ? "END\nplot $data using 1:2 with lines lw 2 notitle\n"
             : "END\nplot $data using 1:5:3:4:5:6:2 with boxxyerror lc palette fs solid noborder "
               "notitle\n",
        script);
}
