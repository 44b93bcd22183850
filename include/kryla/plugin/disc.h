/* Discretizer: a PDE becomes M u' + A u = b(t), with a diagonal M. Each row is the equation
 * integrated over the volume round its unknown, so diffusion is symmetric and restriction is
 * transposed prolongation.
 */
#ifndef KRYLA_PLUGIN_DISC_H
#define KRYLA_PLUGIN_DISC_H

#include <kryla/plugin/component.h>

/* Asks for the matrix stiffness A + mass M. */
typedef struct {
  double stiffness, mass;
  int axis; /* 0: all of A. 1 to 3: the fluxes along one axis, and a share of the reaction */
  int64_t cells[3]; /* of a coarser grid; zeros for the problem's own */
  const void *extension;
} KrylaAssembly;

/* All but `field` are required. */
typedef struct {
  size_t size;
  /* Builds the grid or mesh, and sets self->n. */
  bool (*setup)(KrylaComponent *self);
  /* The matrix and its arrays belong to `owner`. */
  KrylaMatrix *(*assemble)(KrylaComponent *self, KrylaComponent *owner,
                           const KrylaAssembly *request);
  /* With an axis from 1 to 3, only the boundary terms of that axis. */
  bool (*rhs)(KrylaComponent *self, double t, int axis, double *b);
  /* The function of an option, such as "exact", at the unknowns. */
  bool (*sample)(KrylaComponent *self, const char *name, double t, double *values);
  /* Places the unknowns u in space, for field->time. What it allocates belongs to `owner`. */
  bool (*field)(KrylaComponent *self, KrylaComponent *owner, const double *u, KrylaField *field);
} KrylaDiscOps;

/* The program's callback for an option of this discretizer, or NULL. */
KRYLA_API KrylaFunction kryla_disc_function(const KrylaComponent *self, const char *name,
                                            void **data);

KRYLA_API bool kryla_matrix_can_rediscretise(const KrylaMatrix *A);
/* The operator of A on a grid with these cells, as a child of self. */
KRYLA_API KrylaMatrix *kryla_matrix_rediscretise(KrylaComponent *self, const KrylaMatrix *A,
                                                 const int64_t cells[3]);

#endif
