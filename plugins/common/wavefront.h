/* Triangular solves for a matrix whose order scatters its accesses, as a mesher's does. Such an
 * order has few levels of dependence. The factors are stored level by level, in slices of rows of
 * one length and with neighbours together, so that a solve streams and has no branch to mispredict.
 * Each row is summed as in the plain solve, so no bit changes. */
#ifndef COMMON_WAVEFRONT_H
#define COMMON_WAVEFRONT_H

#include "common/schedule.h"

typedef struct Wavefront Wavefront;

/* For (I + L) D (I + U). NULL with no failure recorded if the order of self->A would not gain. */
Wavefront *wavefront_create(KrylaComponent *self, const KrylaCsr *L, const double *inverse_diagonal,
                            const KrylaCsr *U);
void wavefront_solve(KrylaComponent *self, const Wavefront *w, const double *r, double *z);

#endif
