/* Meshes and solutions. Of a solid, the picture shows the slice through the middle of z. */
#include "plot.h"

#include <math.h>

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

/* The cell that holds a position, or the vertex nearest to it. */
static int64_t index_at(const KrylaField *field, int d, double position) {
  const double *lines = field->lines[d];
  int64_t low = 0, high = field->line_counts[d] - 1;
  while (high - low > 1) *(lines[(low + high) / 2] <= position ? &low : &high) = (low + high) / 2;
  return !field->on_cells && position > 0.5 * (lines[low] + lines[high]) ? high : low;
}

static double pixel_centre(const KrylaField *field, int d, int pixel) {
  const double *lines = field->lines[d];
  return lines[0] + (lines[field->line_counts[d] - 1] - lines[0]) * (pixel + 0.5) / PIXELS;
}

void draw_field(FILE *script, const KrylaField *field) {
  if (field->mesh) {
    draw_mesh(script, field->mesh, field->values);
    return;
  }
  int64_t n[3];
  for (int d = 0; d < 3; d++)
    n[d] = field->line_counts[d] - (field->on_cells && field->line_counts[d] > 1);
  if (field->grid->dimension == 1) {
    fputs("set xlabel 'x'\nset ylabel 'u'\n$data << END\n", script);
    for (int64_t i = 0; i < n[0]; i += n[0] / MOST_POINTS + 1)
      fprintf(script, "%.7g %.7g\n",
              0.5 * (field->lines[0][i] + field->lines[0][i + field->on_cells]), field->values[i]);
    fputs("END\nplot $data with lines lw 2 notitle\n", script);
    return;
  }
  const double *values =
      field->values +
      (n[2] > 1 ? index_at(field, 2, pixel_centre(field, 2, PIXELS / 2)) : 0) * n[0] * n[1];
  fputs(plane, script);
  for (int k = 0; k < PIXELS * PIXELS; k++) {
    const double x = pixel_centre(field, 0, k % PIXELS), y = pixel_centre(field, 1, k / PIXELS);
    fprintf(script, "%.12g %.12g %.7g\n", x, y,
            values[index_at(field, 1, y) * n[0] + index_at(field, 0, x)]);
  }
  fputs("END\nplot $data with image notitle\n", script);
}
