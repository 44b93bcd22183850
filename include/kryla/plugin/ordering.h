/* Ordering: renumbers the unknowns of self->A, by the pattern of A plus its transpose. */
#ifndef KRYLA_PLUGIN_ORDERING_H
#define KRYLA_PLUGIN_ORDERING_H

#include <kryla/plugin/component.h>

typedef struct {
  int32_t *order; /* order[new] = old; it starts as the identity */
  /* The size and the cost of a Cholesky factor in that order, if the method knows them. */
  double factor_entries, factor_flops;
  bool unchanged;  /* the method found no reason to renumber */
  int parts;       /* processes that will share the rows; part p gets those from starts[p] ... */
  int64_t *starts; /* ... in the new order; at first the shares are equal */
} KrylaOrdering;

typedef struct {
  size_t size;
  bool (*order)(KrylaComponent *self, KrylaOrdering *ordering);
} KrylaOrderingOps;

/* The result belongs to self. */
KRYLA_API const KrylaOrdering *kryla_order(KrylaComponent *self, const char *name, KrylaMatrix *A);

#endif
