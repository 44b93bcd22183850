/* The one line of JSON that each peer's driver prints. */
#ifndef BENCH_PEER_H
#define BENCH_PEER_H

#include <mpi.h>
#include <stdio.h>
#include <sys/resource.h>

/* times: before set-up, before the solve, and after it. The memory is the sum over the ranks. */
static inline void report(const char *version, int iterations, double residual,
                          const double times[3]) {
  struct rusage usage;
  int rank = 0;
  getrusage(RUSAGE_SELF, &usage);
  double bytes = 1024.0 * (double)usage.ru_maxrss;
  MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank == 0)
    printf("{\"version\": \"%s\", \"iterations\": %d, \"relative_residual\": %g, "
           "\"setup_seconds\": %g, "
           "\"solve_seconds\": %g, \"peak_bytes\": %.0f}\n",
           version, iterations, residual, times[1] - times[0], times[2] - times[1], bytes);
}

#endif
