/* Smoothed aggregation. Strongly coupled nodes form aggregates; on each, the near-null vectors give
 * the tentative interpolation; and one step of damped Jacobi smooths it. */
#ifndef AGGREGATION_H
#define AGGREGATION_H

#include "common/algebraic.h"

enum { NO_AGGREGATE = -1 };

typedef struct {
  int64_t count;
  int32_t *of_node; /* a node with no strong coupling is left to the smoother */
  bool *strong;     /* for each entry of the graph of the nodes */
} Aggregates;

bool aggregate(KrylaComponent *self, const KrylaCsr *nodes, const double *inverse_diagonal,
               double threshold, Aggregates *aggregates);

/* The user's vectors, rigid-body modes from coordinates, or a constant for each component. */
bool near_null_vectors(KrylaComponent *self, KrylaVectors *vectors);

/* Row i of the tentative interpolation is the `count` numbers at basis + i count, in the columns of
 * its aggregate. Times `coarse`, it gives the vectors back. */
double *tentative_basis(KrylaComponent *self, const Aggregates *aggregates, KrylaVectors vectors,
                        double *coarse);

#endif
