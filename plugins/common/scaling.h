/* Permutations and scalings that make a matrix easier to factor. */
#ifndef COMMON_SCALING_H
#define COMMON_SCALING_H

#include <kryla/plugin.h>

/* B(i, j) = row_scales[rows[i]] A(rows[i], columns[j]) column_scales[columns[j]]. NULL stands for
 * the identity. */
typedef struct {
  const int32_t *rows, *columns;
  double *row_scales, *column_scales;
} Arrangement;

/* Powers of two that bring the largest entry of each row and column near 1. They keep symmetry, up
 * to one common factor. */
bool equilibrate(KrylaComponent *self, const KrylaCsr *A, Arrangement *arrangement);
/* The row order with the largest product on the diagonal, and scales that make those entries 1 and
 * no other larger. */
bool match_large_entries(KrylaComponent *self, const KrylaCsr *A, Arrangement *arrangement);
bool arrange(KrylaComponent *self, const KrylaCsr *A, const Arrangement *arrangement, KrylaCsr *B);

/* y[i] = scales[order[i]] x[order[i]] */
void gather_scaled(KrylaComponent *self, double *y, const int32_t *order, const double *scales,
                   const double *x);
/* y[order[i]] = scales[order[i]] x[i] */
void scatter_scaled(KrylaComponent *self, double *y, const int32_t *order, const double *scales,
                    const double *x);

#endif
