/* Distributed grids. Each process owns whole planes across the last axis. */
#ifndef COMMON_SLAB_H
#define COMMON_SLAB_H

#include "common/grid.h"
#include "common/part.h"

typedef struct {
  int64_t begin, end;
} Span;

static inline int split_axis(const KrylaGrid *grid) { return grid->dimension - 1; }
static inline int64_t plane_size(const KrylaGrid *grid) {
  return grid_stride(grid, split_axis(grid));
}

static inline Span own_planes(const KrylaMatrix *A) {
  return (Span){A->first_row / plane_size(A->grid), (A->first_row + A->rows) / plane_size(A->grid)};
}

/* The stencil of A, with values for this process's rows; or NULL. */
static inline const KrylaStencil *stencil_of(KrylaMatrix *A) {
  return A->part ? A->slab : kryla_matrix_stencil(A);
}

/* This process's even share. A coarse grid goes to fewer processes as it shrinks. */
Span share_planes(const KrylaComponent *self, const KrylaGrid *grid, bool coarse);
/* The distributed matrix of a stencil on the whole grid, whose values are those of these planes. */
KrylaMatrix *wrap_slab(KrylaComponent *self, const KrylaStencil *stencil, Span planes);
/* Fetches these planes of a vector that is laid out like A. */
KrylaHalo *halo_of_planes(KrylaComponent *self, const KrylaMatrix *A, Span planes);

#endif
