/* Each rank gives its own rows of -u'' = 1: mpicc distributed.c $(pkg-config --cflags --libs kryla)
 */
#include <kryla/mpi.h>
#include <stdio.h>

enum { N = 1000 };

int main(void) {
  static int64_t offsets[N + 1], columns[3 * N];
  static double values[3 * N], b[N], x[N];
  int rank = 0, ranks = 1;
  MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &(int){0});
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  for (int64_t i = 0, row = (int64_t)rank * N, at = 0; i < N; offsets[++i] = at, row++) {
    b[i] = 1;
    for (int64_t j = row > 0 ? row - 1 : 0; j <= row + 1 && j < (int64_t)ranks * N; j++) {
      columns[at] = j;
      values[at++] = j == row ? 2 : -1;
    }
  }
  KrylaContext *context = NULL;
  KrylaMatrix *A = NULL;
  KrylaSolver *solver = NULL;
  const KrylaResult *result = NULL;
  const bool failed =
      kryla_context_create(NULL, &context) || kryla_context_set_mpi(context, MPI_COMM_WORLD) ||
      kryla_matrix_create(context, N, NULL, &A) ||
      kryla_matrix_set_rows(A, offsets, columns, values, 0) ||
      kryla_solver_create(context, "-ksp_type cg -pc_type gamg", &solver) ||
      kryla_solver_set_matrix(solver, A, NULL) || kryla_solver_solve(solver, b, x, &result);
  if (rank == 0) puts(failed ? kryla_context_message(context) : kryla_reason_name(result->reason));
  kryla_context_destroy(context);
  MPI_Finalize();
  return failed;
}
