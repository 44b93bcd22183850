/* Transfer: from one level, self->A, to restriction, prolongation and the coarse operator. */
#ifndef KRYLA_PLUGIN_TRANSFER_H
#define KRYLA_PLUGIN_TRANSFER_H

#include <kryla/plugin/pc.h>

typedef KrylaComponent KrylaTransfer;

typedef enum { KRYLA_GALERKIN_AUTO, KRYLA_GALERKIN_NO, KRYLA_GALERKIN_YES } KrylaGalerkin;

typedef struct {
  int depth; /* 0 on the finest level */
  KrylaGalerkin galerkin;
  bool forced; /* the user asked for this level, so coarsen even a small matrix */
  /* Set by the transfer: */
  KrylaMatrix *coarse;  /* NULL: this level is the coarsest */
  const char *smoother; /* default options of this level's smoother */
  const void *extension;
} KrylaCoarsening;

/* What the two legs of a V-cycle do on one level, for a transfer that runs each in one pass. */
typedef struct {
  KrylaRelaxation relaxation;
  int steps_down, steps_up; /* the steps up run in reverse */
  double correction_scale;
  bool single;         /* compute in float ... */
  double matrix_scale; /* ... on this power of two times A */
  const void *extension;
} KrylaFusion;

/* Double vectors hold true values. Float ones hold scale b and (scale / matrix_scale) x. */
typedef struct {
  const void *b;
  void *x, *coarse_b;
  const void *coarse_x;
  bool fine_single, coarse_single;
  double scale;
  const void *extension;
} KrylaLeg;

/* The first three are required. KRYLA_SYMMETRIC: restriction is the transposed prolongation. */
typedef struct {
  size_t size;
  bool (*setup)(KrylaComponent *self, KrylaCoarsening *level);
  void (*restrict_to)(KrylaComponent *self, const double *fine, double *coarse);
  /* fine += scale P coarse */
  void (*prolong)(KrylaComponent *self, double scale, const double *coarse, double *fine);
  /* A new coarse operator for a new self->A with the same pattern, keeping the interpolation. */
  bool (*refresh)(KrylaComponent *self, KrylaCoarsening *level);
  /* Prepares the two legs below. False with no failure recorded means that it cannot. */
  bool (*fuse)(KrylaComponent *self, const KrylaFusion *fusion);
  /* Smooths from zero and restricts the residual. Returns the largest |b_i| as computed with, after
   * scaling. */
  double (*descend)(KrylaComponent *self, const KrylaLeg *leg);
  /* Corrects and smooths into x. Returns b . x when the fine vectors are double. */
  double (*ascend)(KrylaComponent *self, const KrylaLeg *leg);
} KrylaTransferOps;

KRYLA_API KrylaTransfer *kryla_transfer_create(KrylaComponent *self, const char *name,
                                               KrylaMatrix *A, KrylaCoarsening *level);
KRYLA_API bool kryla_transfer_refresh(KrylaTransfer *transfer, KrylaMatrix *A,
                                      KrylaCoarsening *level);
KRYLA_API void kryla_transfer_restrict(KrylaTransfer *transfer, const double *fine, double *coarse);
KRYLA_API void kryla_transfer_prolong(KrylaTransfer *transfer, double scale, const double *coarse,
                                      double *fine);
KRYLA_API bool kryla_transfer_fuse(KrylaTransfer *transfer, const KrylaFusion *fusion);
KRYLA_API double kryla_transfer_descend(KrylaTransfer *transfer, const KrylaLeg *leg);
KRYLA_API double kryla_transfer_ascend(KrylaTransfer *transfer, const KrylaLeg *leg);

#endif
