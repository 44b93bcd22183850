/* The multigrid preconditioner. Geometric and algebraic multigrid differ only in their Transfer. */
#include "mg.h"

#include <math.h>

#define FIELD(name) offsetof(Multigrid, name)

static const KrylaOption options[] = {
    {"pc_mg_transfer", KRYLA_TEXT, FIELD(transfer), "auto",
     "the Transfer plugin; auto is aggregation off a grid, and on one linear, operator (for jumps) "
     "or classical (for flow)"},
    {"pc_gamg_type", KRYLA_CHOICE, FIELD(algebraic), "auto", "an algebraic transfer",
     "agg|aggregation|classical|auto"},
    {"pc_mg_levels", KRYLA_INTEGER, FIELD(wanted_levels), "auto",
     "the most levels; 2 is the two-grid method", "auto", 1, MAX_LEVELS},
    {"pc_mg_type", KRYLA_CHOICE, FIELD(type), "multiplicative",
     "cycles; full multigrid; all levels side by side; or only upward",
     "multiplicative|full|additive|kaskade"},
    {"pc_mg_cycle_type", KRYLA_CHOICE, FIELD(cycle), "v", "the shape of a cycle", "v|w|f"},
    {"pc_mg_multiplicative_cycles", KRYLA_INTEGER, FIELD(cycles), "1", "cycles in one application",
     NULL, 1, 1000},
    {"pc_mg_galerkin", KRYLA_CHOICE, FIELD(galerkin), "auto",
     "coarse operators: none rediscretises, the others form R A P; auto rediscretises where it can",
     "auto|none|mat|pmat|both"},
    {"pc_mg_precision", KRYLA_CHOICE, FIELD(precision), "auto",
     "of the fused levels; auto is single for large matrices whose range allows it",
     "single|double|auto"},
    {"pc_mg_correction_scale", KRYLA_REAL, FIELD(correction_scale), "1",
     "multiplies the coarse correction on every level", NULL, 0, 10},
    {"pc_mg_smoothdown", KRYLA_INTEGER, FIELD(steps_down), "auto",
     "smoothing steps before the correction; auto is -mg_levels_ksp_max_it", "auto", 0, 1e6},
    {"pc_mg_smoothup", KRYLA_INTEGER, FIELD(steps_up), "auto",
     "smoothing steps after it, which run in reverse", "auto", 0, 1e6},
    {"pc_mg_distinct_smoothup", KRYLA_FLAG, FIELD(distinct_up), NULL,
     "the steps after it have their own solver, -mg_levels_up_"},
    {0}};

static double apply_cycles(KrylaComponent *self, const double *r, double *z) {
  const Multigrid *mg = self->state;
  const double dot = mg_cycle(self, r, z);
  for (int cycle = 1; cycle < mg->cycles; cycle++) {
    kryla_matrix_residual(self->A, r, z, mg->residual);
    mg_cycle(self, mg->residual, mg->correction);
    kryla_axpy(self, z, 1, mg->correction);
  }
  return mg->cycles == 1 ? dot : NAN;
}

static void apply(KrylaComponent *self, const double *r, double *z) { apply_cycles(self, r, z); }

static double apply_dot(KrylaComponent *self, const double *r, double *z) {
  const double dot = apply_cycles(self, r, z);
  return isfinite(dot) ? dot : kryla_dot(self, r, z);
}

static const KrylaPcOps ops = {sizeof ops, mg_setup, mg_refresh, apply, .apply_dot = apply_dot};

const KrylaPlugin kryla_plugin = {
    KRYLA_PLUGIN_HEADER,
    .kind = KRYLA_KIND_PC,
    .name = "mg",
    .summary =
        "multigrid; levels are smoothed by -mg_levels_ solvers, and the coarsest by -mg_coarse_",
    .options = options,
    .state_size = sizeof(Multigrid),
    .traits = KRYLA_DISTRIBUTED | KRYLA_NEEDS_ENTRIES | KRYLA_COMPOSITE,
    .instead = "-pc_type none, or a preconditioning matrix",
    .ops.pc = &ops};
