/* Fast paths against the generic ones, on every instruction set and thread count. */
#include "support.h"

static const char *const machines[] = {"-threads 1 -simd generic", "-threads 2 -simd avx2",
                                       "-threads 3 -simd avx512"};

static KrylaMatrix *discretise(const char *options) {
  KrylaProblem *problem = NULL;
  KrylaMatrix *A = NULL;
  OK(kryla_problem_create(context, options, &problem));
  OK(kryla_problem_assemble(problem, &A, NULL));
  return A;
}

static double *precondition(KrylaMatrix *A, const char *options, const double *r) {
  double *z = numbers(rows_of(A));
  KrylaSolver *solver = solver_for(A, text("-ksp_type cg %s", options));
  OK(kryla_solver_precondition(solver, r, z));
  kryla_solver_destroy(solver);
  return z;
}

/* A separate smoother for the way up turns fusion off. */
static void compare_cycles(const char *problem, const char *pc, const char *smoother) {
  const double *first[2] = {NULL};
  for (int machine = 0; machine < 3; machine++) {
    renew_context(machines[machine]);
    KrylaMatrix *A = discretise(problem);
    const int64_t n = rows_of(A);
    double *r = random_numbers(n, 1);
    const double *generic =
        machine > 0
            ? NULL
            : precondition(
                  A,
                  text("%s -pc_mg_distinct_smoothup -prefix_push mg_levels_ %s -prefix_push up_ %s",
                       pc, smoother, smoother),
                  r);
    for (int single = 0; single < 2; single++) {
      const char *options = text("%s -pc_mg_precision %s -prefix_push mg_levels_ %s", pc,
                                 single ? "single" : "double", smoother);
      const double *fused = precondition(A, options, r);
      if (generic) first[single] = fused;
      const double gap = difference(n, fused, generic ? generic : first[single]);
      ck_assert_msg(generic ? gap < (single ? 1e-4 : 1e-12) && gap > (single ? 1e-9 : 0) : gap == 0,
                    "%s %s %s: %g", machines[machine], problem, options, gap);
    }
  }
}

START_TEST(fused_geometric_legs_equal_the_generic_cycle) {
  if (!built_with("disc", "fd")) return;
  for (const char *const *grid =
           (const char *[]){"fd -n 128", "fd -n 131,97", "fd -n 33,600", "fd -n 300,3",
                            "fd -n 32,32,32", "fd -n 70,90,11", "fd -n 300,70,8",
                            "fd -n 150 -diffusion 1+x*y -bc_top neumann:0",
                            "fv -n 37,26,21 -diffusion 2+z -reaction x", NULL};
       *grid; grid++)
    compare_cycles(text("-disc_type %s", *grid), "-pc_type mg", "-pc_type rbgs -pc_rbgs_omega 1.2");
  compare_cycles("-disc_type fd -n 40,44,30",
                 "-pc_type mg -pc_mg_smoothdown 1 -pc_mg_smoothup 3 -pc_mg_correction_scale 0.5",
                 "-pc_type rbgs");
}

START_TEST(fused_algebraic_legs_equal_the_generic_cycle) {
  if (!built_with("disc", "fd")) return;
  compare_cycles("-disc_type fd -n 190 -diffusion 1+x", "-pc_type gamg", "-ksp_max_it 3");
  compare_cycles("-disc_type fd -n 20,30,50", "-pc_type gamg -pc_mg_correction_scale 0.9",
                 "-ksp_type richardson -ksp_richardson_scale 0.9 -pc_jacobi_type rowl1");
  compare_cycles("-disc_type fv -n 170",
                 "-pc_type gamg -pc_gamg_type classical -pc_gamg_classical_coarsen_type pmis",
                 "-ksp_max_it 1");
}

START_TEST(single_precision_serves_any_right_hand_side) {
  KrylaMatrix *A = grid_matrix(127, 127, 0, 1, NULL);
  for (int k = 0; k < 6; k++) {
    const char *pc = k % 2 ? "gamg" : "mg";
    double *r = numbers(16129);
    r[777] = (double[]){1e-250, 1, 1e250}[k / 2];
    ck_assert_double_lt(
        difference(16129, precondition(A, text("-pc_type %s -pc_mg_precision single", pc), r),
                   precondition(A, text("-pc_type %s -pc_mg_precision double", pc), r)),
        1e-5);
  }
}

/* Rows of all lengths, near and far from the diagonal, with a banded stretch and an empty one. */
static KrylaMatrix *irregular(int n, const char *options) {
  KrylaMatrix *A = NULL;
  uint64_t seed = 1;
  OK(kryla_matrix_create(context, n, options, &A));
  for (int64_t i = 0; i < n; i++)
    for (int k = 0, count = i % 1000 == 1   ? 300
                            : i / 1000 == 2 ? 0
                                            : 1 + (int)(9 * random_number(&seed));
         k < (i / 1000 == 3 ? 4 : count); k++) {
      const int64_t j =
          (i + (i / 1000 == 3 ? 5L * k
                              : (int64_t)((i % 3000 < 1500 ? 900 : n) * random_number(&seed)))) %
          n;
      if (kryla_matrix_add(A, 1, &i, &j, &(double){random_number(&seed) - 0.5}, 0)) abort();
    }
  return A;
}

static void check_products(KrylaMatrix *A, const char *label) {
  const int64_t n = rows_of(A);
  double *x = random_numbers(n, 2), *y = numbers(n);
  OK(kryla_matrix_multiply(A, x, y));
  ck_assert_msg(true_residual(A, y, x) < 1e-14, "%s", label);
  const KrylaResult *result = solve(A, "-ksp_type sd -pc_type none -ksp_max_it 1", x, y);
  ck_assert_msg(result->iterations == 0 ||
                    fabs(result->history[1] / result->history[0] / true_residual(A, x, y) - 1) <
                        1e-9,
                "%s", label);
}

START_TEST(every_layout_gives_the_product_of_the_rows) {
  for (int machine = 0; machine < 3; machine++) {
    renew_context(machines[machine]);
    for (const char *const *type = (const char *[]){"csr", "sell", "bsr -mat_block_size 3",
                                                    "bsr -mat_block_size 5", NULL};
         *type; type++)
      check_products(irregular(75030, text("-mat_type %s", *type)), *type);
    check_products(irregular(301, "-mat_type dense"), "dense");
    if (!built_with("disc", "fd")) continue;
    for (const char *const *grid =
             (const char *[]){"fd -dim 1 -n 3000", "fd -n 1030,40", "fd -n 2,9,3",
                              "fd -n 40,30,35 -velocity 1,2,3", "fv -n 9,5 -velocity y,x",
                              "fv -n 21,40,50 -diffusion 1+x", "fd -n 600,50 -bc_left periodic",
                              "fv -n 2,5,4 -bc_left periodic -bc_back periodic", NULL};
         *grid; grid++)
      check_products(discretise(text("-disc_type %s", *grid)), *grid);
  }
}

/* Planes that are cut into tiles, and enough rows for stores that pass the caches. Sines are
 * eigenvectors, and y need not be aligned. */
START_TEST(large_stencils_are_tiled_and_streamed_with_the_same_result) {
  enum { NX = 203, NY = 171, NZ = 118, N = NX * NY * NZ };
  if (!built_with("disc", "fd")) return;
  const int sides[3] = {NX + 1, NY + 1, NZ + 1}, modes[3] = {77, 50, 31};
  double *x = numbers(N), *y = numbers(N + 1), *expected = numbers(N), sines[3][NX], eigenvalue = 0;
  for (int d = 0; d < 3; d++) {
    for (int i = 1; i < sides[d]; i++) sines[d][i - 1] = sin(M_PI * modes[d] * i / sides[d]);
    eigenvalue +=
        pow(2 * sides[d] * sin(M_PI / 2 * modes[d] / sides[d]), 2) / sides[0] / sides[1] / sides[2];
  }
  for (int i = 0; i < N; i++)
    expected[i] =
        eigenvalue * (x[i] = sines[0][i % NX] * sines[1][i / NX % NY] * sines[2][i / NX / NY]);
  for (int machine = 0; machine < 3; machine++) {
    renew_context(machines[machine]);
    KrylaMatrix *A = discretise(text("-disc_type fd -n %d,%d,%d", sides[0], sides[1], sides[2]));
    for (int shift = 0; shift < 2; shift++) {
      OK(kryla_matrix_multiply(A, x, y + shift));
      ck_assert_double_lt(difference(N, y + shift, expected), 1e-12);
    }
    check_products(discretise("-disc_type fd -n 120,100,12 -diffusion 1+x*z"), "variable tiles");
  }
}

static KrylaMatrix *box_stencil(const int size[3], bool constant) {
  KrylaMatrix *A = NULL;
  uint64_t seed = 1;
  const int n = size[0] * size[1] * size[2];
  OK(kryla_matrix_create(context, n, "-mat_type stencil", &A));
  for (int64_t i = 0; i < n; i++)
    for (int point = 0; point < 27; point++) {
      const int64_t x = i % size[0] + point % 3 - 1, y = i / size[0] % size[1] + point / 3 % 3 - 1,
                    z = i / size[0] / size[1] + point / 9 - 1;
      const int64_t j = (z * size[1] + y) * size[0] + x;
      if (x >= 0 && x < size[0] && y >= 0 && y < size[1] && z >= 0 && z < size[2] &&
          kryla_matrix_add(A, 1, &i, &j,
                           &(double){point == 13 ? 900
                                     : constant  ? -point - 1
                                                 : random_number(&seed)},
                           0))
        abort();
    }
  return A;
}

START_TEST(stencils_of_9_and_27_points_are_recognised) {
  for (int k = 0; k < 4; k++)
    check_products(box_stencil(k < 2 ? (int[]){700, 9, 1} : (int[]){11, 7, 9}, k % 2), "box");
  double *x = numbers(301);
  REFUSED(kryla_matrix_multiply(irregular(301, "-mat_type stencil"), x, numbers(301)),
          KRYLA_ERROR_UNSUPPORTED, "no stencil");
}

START_TEST(no_bit_depends_on_threads_or_instruction_set) {
  if (!built_with("disc", "fd")) return;
  for (const char *const *method =
           (const char *[]){"cg -pc_type icc", "gmres -pc_type ilu -pc_factor_levels 1",
                            "bicg -pc_type sor", "bcgs -pc_type stone", "minres -pc_type line",
                            "cg -pc_type rbgs -pc_rbgs_symmetric",
                            "fgmres -pc_type asm -pc_asm_blocks 4", "cg -pc_type mg",
                            "cg -pc_type mg -pc_mg_transfer operator", "cg -pc_type gamg",
                            "cgs -pc_type gamg -pc_gamg_type classical",
                            "chebyshev -pc_type jacobi -ksp_chebyshev_esteig_steps 9",
                            "auto -pc_type auto", NULL};
       *method; method++) {
    const double *first = NULL;
    for (int machine = 0; machine < 3; machine++) {
      renew_context(machines[machine]);
      KrylaMatrix *A = discretise("-disc_type fd -n 41,36,30 -diffusion 1+x*y");
      double *x = numbers(rows_of(A));
      solve(A, text("-ksp_type %s -ksp_max_it 4", *method), random_numbers(rows_of(A), 1), x);
      ck_assert_msg(difference(rows_of(A), x, first ? first : x) == 0 && x[0] != 0, "%s %s",
                    *method, machines[machine]);
      first = x;
    }
  }
}

SUITE("kernels", fused_geometric_legs_equal_the_generic_cycle,
      fused_algebraic_legs_equal_the_generic_cycle, single_precision_serves_any_right_hand_side,
      every_layout_gives_the_product_of_the_rows, stencils_of_9_and_27_points_are_recognised,
      large_stencils_are_tiled_and_streamed_with_the_same_result,
      no_bit_depends_on_threads_or_instruction_set)
