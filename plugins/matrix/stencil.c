/* Products with a stencil on a grid, with no index arrays. The work is cut into strips along x,
 * whose product stays in the first-level cache until it has been used. */
#include "common/grid.h"

#include <string.h>

enum { STRIP = 512, LANES = 8, LEAST_UNASKED_ROWS = 10000 };

typedef struct {
  KrylaStencil stencil;
  int64_t strips_per_line;
  bool is_fast_star, is_constant;
  int points, arrays;
  double zeros[STRIP + 2];
} Stencil;

typedef enum { STORE, RESIDUAL, ENERGY, ADVANCE } Use;

typedef struct {
  const Stencil *matrix;
  Use use;
  const double *v, *b, *stored; /* the product, if it is known already */
  double *y, *x;                /* y is the product or the residual */
  double alpha;
} Product;

/* One term of a star: the coefficients and the unknowns that they multiply. */
typedef struct {
  double constant;
  const double *values, *v;
} Arm;

#define TERM(arm, i) ((constant ? arms[arm].constant : arms[arm].values[i]) * arms[arm].v[i])

KRYLA_INLINE double star_at(const Arm arms[7], bool constant, bool deep, int64_t i, bool west,
                            bool east) {
  const double line = TERM(0, i) + ((west ? TERM(1, i) : 0) + (east ? TERM(2, i) : 0));
  const double plane = line + (TERM(3, i) + TERM(4, i));
  return deep ? plane + (TERM(5, i) + TERM(6, i)) : plane;
}

/* The last vector overlaps the one before, which spares a scalar loop on every line. */
KRYLA_INLINE void star_run(const Arm arms[7], bool constant, bool deep, int64_t count,
                           bool has_west, bool has_east, double *restrict out) {
  const int64_t first = !has_west, end = count - !has_east;
  if (end - first >= LANES)
    for (int64_t i = first; i < end; i += LANES) {
      const int64_t start = i + LANES <= end ? i : end - LANES;
#pragma omp simd
      for (int lane = 0; lane < LANES; lane++)
        out[start + lane] = star_at(arms, constant, deep, start + lane, true, true);
    }
  else
    for (int64_t i = first; i < end; i++) out[i] = star_at(arms, constant, deep, i, true, true);
  if (!has_west) out[0] = star_at(arms, constant, deep, 0, false, has_east || count > 1);
  if (!has_east)
    out[count - 1] = star_at(arms, constant, deep, count - 1, has_west || count > 1, false);
}

typedef struct {
  int64_t index[3], row, count;
} Strip;

KRYLA_INLINE void star_strip(const Stencil *m, const double *v, Strip s, double *out) {
  const KrylaStencil *stencil = &m->stencil;
  const KrylaAxis *axes = stencil->grid.axes;
  Arm arms[7];
#pragma GCC unroll 7
  for (int arm = 0; arm < 7; arm++) {
    const int axis = (arm - 1) / 2, side = arm == 0 ? 0 : arm % 2 ? -1 : 1;
    const int point = KRYLA_CENTRE + side * point_step(axis);
    const bool inside = axis == 0 || (uint64_t)(s.index[axis] + side) < (uint64_t)axes[axis].points;
    arms[arm] = (Arm){stencil->constants[point],
                      inside && stencil->values[point] ? stencil->values[point] + s.row : m->zeros,
                      inside ? v + s.row + side * grid_stride(&stencil->grid, axis) : m->zeros};
  }
  const bool west = s.index[0] > 0, east = s.index[0] + s.count < axes[0].points;
  if (m->is_constant && axes[2].points > 1)
    star_run(arms, true, true, s.count, west, east, out);
  else if (m->is_constant)
    star_run(arms, true, false, s.count, west, east, out);
  else if (axes[2].points > 1)
    star_run(arms, false, true, s.count, west, east, out);
  else
    star_run(arms, false, false, s.count, west, east, out);
}

KRYLA_INLINE void general_strip(const Stencil *m, const double *v, Strip s, double *restrict out) {
  const KrylaStencil *stencil = &m->stencil;
  const KrylaAxis *axes = stencil->grid.axes;
  const int64_t first = s.index[0] == 0, end = s.count - (s.index[0] + s.count == axes[0].points);
  LineTerms terms;
  line_terms(stencil, s.index[2] * axes[1].points + s.index[1], &terms);
  memset(out, 0, (size_t)s.count * sizeof *out);
  for (int t = 0; t < terms.count; t++) {
    const int point = terms.points[t];
    const int64_t shift = terms.lines[t] + s.index[0] + point % 3 - 1;
    const double constant = stencil->constants[point], *values = stencil->values[point];
    if (values)
      for (int64_t i = first; i < end; i++) out[i] += values[s.row + i] * v[shift + i];
    else
      for (int64_t i = first; i < end; i++) out[i] += constant * v[shift + i];
  }
  const int64_t line = s.row - s.index[0];
  if (first) out[0] = line_product_at(stencil, &terms, line, 0, v);
  if (end < s.count) out[end] = line_product_at(stencil, &terms, line, s.index[0] + end, v);
}

KRYLA_INLINE double use_product(const Product *a, int64_t row, int64_t count, const double *Av) {
  const double *v = a->v + row;
  if (a->use == ENERGY) return kryla_partial_dot(count, v, Av);
  double *restrict y = a->y + row;
  if (a->use == RESIDUAL) {
#pragma omp simd
    for (int64_t i = 0; i < count; i++) y[i] = a->b[row + i] - Av[i];
  } else {
#pragma omp simd
    for (int64_t i = 0; i < count; i++) {
      a->x[row + i] += a->alpha * v[i];
      y[i] -= a->alpha * Av[i];
    }
  }
  return kryla_partial_dot(count, y, y);
}

/* Short lines are gathered until they fill a strip, so that the vector loops are long. */
KRYLA_KERNEL(product, Product) {
  const Stencil *m = a.matrix;
  const int64_t nx = m->stencil.grid.axes[0].points, ny = m->stencil.grid.axes[1].points;
  const int64_t line = range.begin / m->strips_per_line;
  Strip s = {{range.begin % m->strips_per_line * STRIP, line % ny, line / ny}};
  _Alignas(64) double buffer[2 * STRIP];
  const bool stores = a.use == STORE || (a.use == ENERGY && a.y);
  const double *whole = stores ? a.y : a.stored;
  int64_t held = 0;
  s.row = line * nx + s.index[0];
  for (int64_t strip = range.begin; strip < range.end; strip++) {
    s.count = nx - s.index[0] < STRIP ? nx - s.index[0] : STRIP;
    double *out = stores ? a.y + s.row : buffer + held;
    if (m->is_fast_star && !a.stored)
      star_strip(m, a.v, s, out);
    else if (!a.stored)
      general_strip(m, a.v, s, out);
    s.row += s.count;
    held += s.count;
    if (a.use != STORE && (held > STRIP / 2 || strip + 1 == range.end)) {
      *range.sums += use_product(&a, s.row - held, held, whole ? whole + s.row - held : buffer);
      held = 0;
    }
    if ((s.index[0] += s.count) < nx) continue;
    s.index[0] = 0;
    s.index[2] += s.index[1] + 1 == ny;
    s.index[1] = s.index[1] + 1 == ny ? 0 : s.index[1] + 1;
  }
}

static double run(KrylaComponent *self, Product operands) {
  static const int flops[] = {-1, 2, 1, 5}, vectors[] = {2, 3, 1, 5};
  const Stencil *m = operands.matrix = self->state;
  const int64_t nx = m->stencil.grid.axes[0].points, strips = self->n / nx * m->strips_per_line;
  double sum = 0;
  if (operands.use == STORE)
    kryla_for(self, &product, &operands, strips, nx / m->strips_per_line);
  else
    kryla_sum(self, &product, &operands, strips, nx / m->strips_per_line, 1, &sum);
  kryla_count(self, (double)self->n * (2 * m->points * !operands.stored + flops[operands.use]),
              8.0 * (double)self->n * ((operands.stored ? 1 : m->arrays) + vectors[operands.use]));
  return sum;
}

static void apply(KrylaComponent *self, const double *x, double *y) {
  run(self, (Product){.use = STORE, .v = x, .y = y});
}

static double residual(KrylaComponent *self, const double *b, const double *x, double *r) {
  return run(self, (Product){.use = RESIDUAL, .v = x, .b = b, .y = r});
}

/* With constant coefficients, Ap costs less to compute twice than to store. */
static double energy(KrylaComponent *self, const double *p, double *Ap) {
  return run(
      self,
      (Product){.use = ENERGY, .v = p, .y = ((Stencil *)self->state)->is_constant ? NULL : Ap});
}

static double advance(KrylaComponent *self, double alpha, const double *p, const double *Ap,
                      double *x, double *r) {
  const double *stored = ((Stencil *)self->state)->is_constant ? NULL : Ap;
  return run(self,
             (Product){.use = ADVANCE, .v = p, .stored = stored, .y = r, .x = x, .alpha = alpha});
}

static void diagonal(KrylaComponent *self, double *d) {
  const KrylaStencil *stencil = &((Stencil *)self->state)->stencil;
  if (stencil->values[KRYLA_CENTRE])
    kryla_copy(self, d, stencil->values[KRYLA_CENTRE]);
  else
    kryla_fill(self, d, stencil->constants[KRYLA_CENTRE]);
}

static const KrylaStencil *view(KrylaComponent *self) { return &((Stencil *)self->state)->stencil; }

/* Unless the user asked for a stencil, only a large matrix with constant coefficients is taken. */
static bool recognise(KrylaComponent *self, KrylaStencil *stencil) {
  const bool asked = kryla_option_text(self, "mat_type") != NULL;
  const KrylaCsr *csr = asked || self->n >= LEAST_UNASKED_ROWS ? kryla_matrix_csr(self->A) : NULL;
  KrylaGrid grid;
  if (!csr || !guess_grid(self, csr, &grid) || !stencil_from_csr(self, csr, &grid, !asked, stencil))
    return asked &&
           kryla_fail(
               self, KRYLA_ERROR_UNSUPPORTED,
               "this matrix is no stencil on a grid numbered along x, y, z; use -mat_type csr");
  stencil->symmetric = stencil_is_constant(stencil) || kryla_matrix_is_symmetric(self->A);
  for (int point = 0; stencil_is_constant(stencil) && point < KRYLA_CENTRE; point++)
    stencil->symmetric &=
        stencil_value(stencil, point, 0) == stencil_value(stencil, 2 * KRYLA_CENTRE - point, 0);
  return true;
}

static bool setup(KrylaComponent *self) {
  Stencil *m = self->state;
  KrylaStencil *stencil = &m->stencil;
  if (kryla_matrix_stencil(self->A))
    *stencil = *kryla_matrix_stencil(self->A);
  else if (!recognise(self, stencil))
    return false;
  for (int point = 0; point < KRYLA_STENCIL_POINTS; point++) {
    if (!(stencil->pattern >> point & 1)) stencil->constants[point] = 0;
    m->points += (int)(stencil->pattern >> point & 1);
    m->arrays += stencil->values[point] != NULL;
  }
  const KrylaAxis *axes = stencil->grid.axes;
  m->strips_per_line = (axes[0].points + STRIP - 1) / STRIP;
  m->is_constant = m->arrays == 0;
  m->is_fast_star = stencil_is_star(stencil) && !grid_is_periodic(&stencil->grid) &&
                    (m->is_constant || m->arrays == m->points);
  kryla_note(self, "%d points, %s coefficients, %lld x %lld x %lld unknowns", m->points,
             m->is_constant ? "constant" : "variable", (long long)axes[0].points,
             (long long)axes[1].points, (long long)axes[2].points);
  return true;
}

static const KrylaMatrixOps ops = {sizeof ops,
                                   setup,
                                   apply,
                                   .residual = residual,
                                   .energy = energy,
                                   .advance = advance,
                                   .diagonal = diagonal,
                                   .stencil = view};

const KrylaPlugin kryla_plugin = {
    KRYLA_PLUGIN_HEADER,
    .kind = KRYLA_KIND_MATRIX,
    .name = "stencil",
    .summary = "up to 27 points on a grid, with constant or variable coefficients",
    .state_size = sizeof(Stencil),
    .ops.matrix = &ops};
