/* The near-null vectors, and their orthogonal basis on each aggregate. */
#include "aggregation.h"

#include <math.h>

/* Rotations are taken about the centre, which keeps them apart from the translations. */
static void add_rotations(KrylaComponent *self, double *vectors) {
  const KrylaMatrix *A = self->A;
  const int size = A->block_size;
  const int64_t n = A->rows, nodes = n / size;
  for (int d = 0; d < size; d++) {
    const double *x = A->coordinates.values + d * nodes;
    double centre = 0;
    for (int64_t node = 0; node < nodes; node++) centre += x[node] * size / (double)A->global_rows;
    centre = kryla_total(self, centre);
    for (int e = 0; e < size; e++) {
      double *mode = vectors + (size + d + e - 1) * n; /* of the plane (d, e) */
      for (int64_t node = 0; e != d && node < nodes; node++)
        mode[node * size + e] = (e > d ? 1 : -1) * (x[node] - centre);
    }
  }
}

bool near_null_vectors(KrylaComponent *self, KrylaVectors *vectors) {
  const KrylaMatrix *A = self->A;
  const int size = A->block_size;
  const bool rigid = size > 1 && A->coordinates.count == size;
  *vectors = A->near_null_space;
  if (vectors->count > 0 || size == 1) return true;
  const int count = size + (rigid ? size * (size - 1) / 2 : 0);
  double *values = KRYLA_NEW(self, double, count * self->n);
  for (int64_t i = 0; values && i < self->n; i++) values[i % size * self->n + i] = 1;
  if (values && rigid) add_rotations(self, values);
  *vectors = (KrylaVectors){count, values};
  return values != NULL;
}

typedef struct {
  const int32_t *nodes;
  int64_t count;
  int size, width; /* rows of a node; columns of the basis */
  double *basis;
} Patch;

#define EACH_ROW(row, p)                                                                           \
  for (int64_t k_ = 0; k_ < (p)->count; k_++)                                                      \
    for (double *row = (p)->basis + (int64_t)(p)->nodes[k_] * (p)->size * (p)->width,              \
                *end_ = row + (int64_t)(p)->size * (p)->width;                                     \
         row < end_; row += (p)->width)

static double patch_dot(const Patch *p, int a, int b) {
  double sum = 0;
  EACH_ROW(row, p) sum += row[a] * row[b];
  return sum;
}

/* Gram-Schmidt, twice over. A column that depends on the others becomes zero. r(a, b) is at r[b
 * stride + a]. */
static void orthonormalise(const Patch *p, double *r, int64_t stride) {
  for (int b = 0; b < p->width; b++) {
    const double before = patch_dot(p, b, b);
    for (int step = 0; step < 2 * b; step++) {
      const double overlap = patch_dot(p, step % b, b);
      r[b * stride + step % b] += overlap;
      EACH_ROW(row, p) row[b] -= overlap * row[step % b];
    }
    const double after = patch_dot(p, b, b),
                 norm = r[b * stride + b] = after > 1e-20 * before ? sqrt(after) : 0;
    EACH_ROW(row, p) row[b] = norm > 0 ? row[b] / norm : 0;
  }
}

double *tentative_basis(KrylaComponent *self, const Aggregates *a, KrylaVectors vectors,
                        double *coarse) {
  const int size = self->A->block_size, width = vectors.count;
  const int64_t nodes = self->n / size;
  double *basis = KRYLA_NEW(self, double, self->n *width);
  int32_t *starts = KRYLA_NEW(self, int32_t, a->count + 3),
          *members = KRYLA_NEW(self, int32_t, nodes);
  if (!basis || !starts || !members) return NULL;
  for (int64_t node = 0; node < nodes; node++) starts[a->of_node[node] + 3]++;
  for (int64_t g = 2; g < a->count + 2; g++) starts[g + 1] += starts[g];
  for (int32_t node = 0; node < nodes; node++) members[starts[a->of_node[node] + 2]++] = node;
#pragma omp parallel for num_threads(kryla_threads(self, self->n *width))
  for (int64_t g = 0; g < a->count; g++) {
    const Patch p = {members + starts[g + 1], starts[g + 2] - starts[g + 1], size, width, basis};
    EACH_ROW(row, &p)
      for (int b = 0; b < width; b++) row[b] = vectors.values[b * self->n + (row - basis) / width];
    orthonormalise(&p, coarse + g * width, a->count * width);
  }
  kryla_count(self, 4.0 * (double)self->n * width * width, 16.0 * (double)self->n * width);
  return basis;
}
