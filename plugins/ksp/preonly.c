/* One application of the preconditioner. */
#include <kryla/plugin.h>

static void iterate(KrylaComponent *self, KrylaKrylov *k) {
  kryla_krylov_precondition(k, k->r, k->work[0]);
  kryla_axpy(self, k->x, 1, k->work[0]);
  kryla_krylov_continue(k, kryla_matrix_residual(k->A, k->b, k->x, k->r));
}

static void smooth(KrylaComponent *self, KrylaKrylov *k, int steps, unsigned mode) {
  (void)self;
  for (int step = 0; step < steps; step++, mode &= ~(unsigned)KRYLA_ZERO_GUESS)
    kryla_pc_smooth(k->M, k->b, k->x, mode);
}

static const KrylaKspOps ops = {sizeof ops, .work_vectors = 1, .iterate = iterate,
                                .smooth = smooth};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER,
                                  .kind = KRYLA_KIND_KSP,
                                  .name = "preonly",
                                  .summary = "applies the preconditioner once",
                                  .traits = KRYLA_SINGLE_STEP | KRYLA_FLEXIBLE | KRYLA_REVERSIBLE,
                                  .ops.ksp = &ops};
