/* A first solve: cc first.c $(pkg-config --cflags --libs kryla) */
#include <kryla/kryla.h>
#include <stdio.h>

int main(void) {
  const int64_t offsets[] = {0, 2, 4};
  const int32_t columns[] = {0, 1, 0, 1};
  double values[] = {3, 2, 2, 6}, b[] = {2, -8}, x[2];
  KrylaContext *context = NULL;
  KrylaMatrix *A = NULL;
  KrylaSolver *solver = NULL;
  const KrylaResult *result = NULL;
  const bool failed =
      kryla_context_create(NULL, &context) || kryla_matrix_create(context, 2, NULL, &A) ||
      kryla_matrix_set_csr(A, offsets, columns, values, 0) ||
      kryla_solver_create(context, "-ksp_type cg -pc_type jacobi", &solver) ||
      kryla_solver_set_matrix(solver, A, NULL) || kryla_solver_solve(solver, b, x, &result);
  const bool solved = !failed && result->converged;
  if (solved)
    printf("x = (%g, %g)\n", x[0], x[1]);
  else
    fprintf(stderr, "%s\n", failed ? kryla_context_message(context) : result->message);
  kryla_context_destroy(context);
  return !solved;
}
