/* Every Krylov method with every preconditioner that is installed. */
#include "support.h"

enum { SIDE = 10, N = SIDE * SIDE };

static const char *const *names_of(const char *kind) {
  const KrylaMethod *const *methods = NULL;
  const char **names = (const char **)numbers(100);
  OK(kryla_context_methods(context, kind, NULL, &methods));
  for (int k = 0; methods[k]; k++) names[k] = text("%s", methods[k]->name);
  return names;
}

static const char *needs_of(const char *pc) {
  if (strstr(pc, "amg")) return "-pc_gamg_coarse_eq_limit 10";
  if (!strcmp(pc, "composite")) return "-pc_composite_pcs jacobi,sor";
  if (!strcmp(pc, "bjacobi") || !strcmp(pc, "asm")) return text("-pc_%s_blocks 3", pc);
  return "";
}

static void pair_all(double drift) {
  KrylaMatrix *A = grid_matrix(SIDE, SIDE, drift, 1, "-mat_type stencil -mat_block_size 2");
  const double *b = random_numbers(N, 1), *exact = direct_solution(A, b);
  const char *const *preconditioners = names_of("pc");
  int pairs = 0, solved = 0;
  for (const char *const *ksp = names_of("ksp"); *ksp; ksp++)
    for (const char *const *pc = preconditioners; *pc; pc++, pairs++) {
      const char *options =
          text("-ksp_type %s -pc_type %s %s -ksp_max_it 600", *ksp, *pc, needs_of(*pc));
      KrylaSolver *solver = solver_for(A, options);
      const KrylaResult *result = NULL;
      double *x = numbers(N);
      const KrylaStatus status = kryla_solver_solve(solver, b, x, &result);
      if (status == KRYLA_OK) {
        ck_assert_msg(fabs(result->relative_residual - true_residual(A, b, x)) <=
                          1e-13 + 1e-9 * result->relative_residual,
                      "%s", options);
        ck_assert_msg(result->converged ? difference(N, x, exact) < 1e-6
                                        : *result->message && result->relative_residual > 1e-8,
                      "%s", options);
        ck_assert_msg(result->converged || strcmp(*ksp, "fgmres") != 0, "%s: %s", options,
                      result->message);
        ck_assert_msg(result->flops > 0, "%s", options);
        solved += result->converged;
      } else {
        ck_assert_msg(status == KRYLA_ERROR_PLUGIN ||
                          (status == KRYLA_ERROR_UNSUPPORTED &&
                           strstr(kryla_context_message(context), "try")),
                      "%s: %s", options, kryla_context_message(context));
      }
      kryla_solver_destroy(solver);
    }
  ck_assert_int_gt(solved, pairs / 2);
}

START_TEST(on_a_symmetric_matrix) { pair_all(0); }

START_TEST(on_an_unsymmetric_matrix) { pair_all(0.7); }

static double dot(const double *x, const double *y) {
  double sum = 0;
  for (int i = 0; i < N; i++) sum += x[i] * y[i];
  return sum;
}

/* CG warns of any preconditioner that does not declare symmetry. */
static int check_symmetry(const char *pc) {
  KrylaSolver *solver =
      solver_for(grid_matrix(SIDE, SIDE, 0, 1, "-mat_type stencil -mat_block_size 2"),
                 text("-ksp_type cg -pc_type %s", pc));
  const KrylaResult *result = NULL;
  const double *u = random_numbers(N, 1), *v = random_numbers(N, 2);
  double *Mu = numbers(N), *Mv = numbers(N);
  if (kryla_solver_solve(solver, u, Mu, &result) == KRYLA_ERROR_PLUGIN || *result->warnings)
    return 0;
  OK(kryla_solver_precondition(solver, u, Mu));
  OK(kryla_solver_precondition(solver, v, Mv));
  ck_assert_msg(fabs(dot(v, Mu) - dot(u, Mv)) < 1e-12 * dot(u, Mu) && result->converged, "%s", pc);
  return 1;
}

START_TEST(declared_symmetry_holds) {
  int declared = 0;
  for (const char *const *pc = names_of("pc"); *pc; pc++)
    declared += check_symmetry(text("%s %s", *pc, needs_of(*pc)));
  ck_assert_int_gt(declared, 12);
  for (const char *const *pc =
           (const char *[]){
               "rbgs -pc_rbgs_symmetric", "line -pc_line_order gs",
               "mg -pc_mg_cycle_type w -pc_mg_levels 3", "mg -pc_mg_type additive",
               "mg -mg_levels_pc_type gs -pc_mg_galerkin", "mg -pc_mg_transfer operator",
               "mg -mg_levels_pc_type jacobi -pc_mg_multiplicative_cycles 2",
               "gamg -pc_gamg_type classical -pc_gamg_coarse_eq_limit 10",
               ("ilu -pc_factor_levels 2 -pc_factor_equilibrate -pc_factor_mat_ordering_type "
                "multicolor"),
               "composite -pc_composite_type symmetric_multiplicative -pc_composite_pcs gs,icc",
               "fieldsplit -pc_fieldsplit_type symmetric_multiplicative",
               "fieldsplit -pc_fieldsplit_type schur",
               "ksp -ksp_ksp_type chebyshev -ksp_ksp_norm_type none -ksp_ksp_max_it 3", NULL};
       *pc; pc++)
    ck_assert_msg(check_symmetry(*pc), "%s", *pc);
}

SUITE("pairings", on_a_symmetric_matrix, on_an_unsymmetric_matrix, declared_symmetry_holds)
