/* Kryla on a program's own MPI communicator. Only programs that include this need MPI to build. */
#ifndef KRYLA_MPI_H
#define KRYLA_MPI_H

#include <kryla/kryla.h>

#include <mpi.h>

/* Collective. Kryla works on a duplicate. Destroy the context before MPI_Finalize. */
static inline KrylaStatus kryla_context_set_mpi(KrylaContext *context, MPI_Comm communicator) {
  return kryla_context_connect(context, "mpi", &communicator);
}

#endif
