/* Communicator: joins the processes that share a matrix. Without one, a matrix is serial. */
#ifndef KRYLA_PLUGIN_COMM_H
#define KRYLA_PLUGIN_COMM_H

#include <kryla/plugin/component.h>

typedef struct {
  size_t size;
  /* Replaces each value by its sum over the processes, with the same bits on all. */
  void (*sum)(KrylaComponent *self, int count, double *values);
} KrylaCommOps;

/* Sums across the processes that share self->A. kryla_sum and the vector calls do this already. */
KRYLA_API void kryla_reduce(const KrylaComponent *self, int count, double *values);

#endif
