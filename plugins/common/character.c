#include "common/character.h"
#include "common/grid.h"

#include <math.h>

enum { SAMPLES = 2048 };

/* Rows at the sides differ by their conditions, so only inner ones are compared. */
static int64_t inner_index(const KrylaAxis *axis, uint64_t random) {
  return axis->points > 2 ? 1 + (int64_t)(random % (uint64_t)(axis->points - 2)) : 0;
}

/* Every row is looked at, since an inclusion may be small. */
static bool diagonal_is_rough(KrylaComponent *self, const KrylaStencil *stencil) {
  const double *centre = stencil->values[KRYLA_CENTRE];
  const KrylaAxis *axes = stencil->grid.axes;
  const int64_t nx = axes[0].points, ny = axes[1].points, nz = axes[2].points;
  int jumps = 0;
#pragma omp parallel for reduction(| : jumps) num_threads(kryla_threads(self, self->n))
  for (int64_t line = 0; line < (centre ? ny * nz : 0); line++) {
    const int64_t j = line % ny, k = line / ny;
    if ((ny > 1 && (j < 2 || j == ny - 1)) || (nz > 1 && (k < 2 || k == nz - 1))) continue;
    const double *here = centre + line * nx, *south = ny > 1 ? here - nx : here,
                 *below = nz > 1 ? here - nx * ny : here;
    for (int64_t i = 2; i < nx - 1; i++)
      jumps |= fabs(here[i] - here[i - 1]) + fabs(here[i] - south[i]) + fabs(here[i] - below[i]) >
               0.3 * fabs(here[i]);
  }
  return jumps;
}

Character stencil_character(KrylaComponent *self, const KrylaStencil *stencil) {
  const KrylaGrid *grid = &stencil->grid;
  double least[4] = {INFINITY, INFINITY, INFINITY, INFINITY}, most[4] = {0}, peclet = 0;
  for (uint64_t sample = 0; sample < SAMPLES; sample++) {
    double couplings[3] = {0}, drift[3] = {0};
    int64_t row = 0;
    for (int d = 0; d < 3; d++)
      row +=
          grid_stride(grid, d) * inner_index(&grid->axes[d], kryla_hash(3 * sample + (uint64_t)d));
    for (uint32_t left = stencil->pattern; left; left &= left - 1)
      for (int d = 0, point = __builtin_ctz(left); d < grid->dimension; d++) {
        couplings[d] += point_shift(point, d) != 0 ? fabs(stencil_value(stencil, point, row)) : 0;
        drift[d] += point_shift(point, d) * stencil_value(stencil, point, row);
      }
    for (int d = 0; d <= grid->dimension; d++) {
      const bool is_axis = d < grid->dimension;
      const double measure = is_axis ? couplings[d] / couplings[(d + 1) % grid->dimension]
                                     : fabs(stencil_value(stencil, KRYLA_CENTRE, row));
      least[d] = fmin(least[d], measure);
      most[d] = fmax(most[d], measure);
      if (is_axis && !stencil->symmetric)
        peclet = fmax(peclet, 2 * fabs(drift[d]) / couplings[d] * (double)grid->axes[d].points);
    }
  }
  Character character = {most[grid->dimension] > 1e3 * least[grid->dimension] ||
                             diagonal_is_rough(self, stencil),
                         false, peclet > 10};
  for (int d = 0; d < grid->dimension; d++) character.anisotropy_varies |= most[d] > 8 * least[d];
  return character;
}
